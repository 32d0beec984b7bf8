"""A running Recognizer, while its bundle is replaced."""

import gc
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from drawing import draw
from fleets import until
from hwr_export import export
from hwr_runtime import BundleError, FieldError, LabelError, Recognizer
from hwr_runtime._internal.files import write_atomically
from hwr_runtime.pipeline import following
from hwr_trainer import fit

WAVE = draw("wave", 9)


@pytest.fixture
def current(bundles, tmp_path, monkeypatch):
    monkeypatch.setattr(following, "_POLL", 0.005)
    return shutil.copy(bundles[1], tmp_path / "current.hwr")


@pytest.fixture
def recognizer(current):
    with Recognizer.load(current, follow=True) as follower:
        yield follower


def swap(recognizer, current, bundle):
    write_atomically(current, bundle.read_bytes())
    model = Recognizer.load(bundle).model
    until(lambda: recognizer.model == model)


def test_each_result_is_wholly_that_of_the_model_that_it_names(recognizer, current, bundles):
    expected = {Recognizer.load(path).recognize(WAVE) for path in bundles.values()}
    stop, seen = threading.Event(), set()

    def read():
        while not stop.wait(0.001):
            seen.add(recognizer.recognize(WAVE))

    with ThreadPoolExecutor(2) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            for number in (2, 3, 1, 3, 2):
                swap(recognizer, current, bundles[number])
                until(lambda: recognizer.model in {result.model for result in seen.copy()})
        finally:
            stop.set()
    assert [reader.exception() for reader in readers] == [None, None]
    assert seen == expected
    assert len({result.model for result in seen}) == 3


def test_no_call_waits_for_a_load(recognizer, current, bundles, monkeypatch):
    loading, release, load = threading.Event(), threading.Event(), following.load_model
    monkeypatch.setattr(
        following, "load_model", lambda p: loading.set() or (release.wait(30) and load(p))
    )
    old = recognizer.model
    write_atomically(current, bundles[2].read_bytes())
    assert loading.wait(30)
    assert recognizer.recognize(WAVE).model == old
    release.set()
    until(lambda: "zed" in recognizer.labels)


def test_a_damaged_file_changes_nothing_and_is_told_once(recognizer, current, bundles, caplog):
    write_atomically(current, bundles[2].read_bytes()[:-100])
    until(lambda: "still reading with model" in caplog.text)
    assert recognizer.labels == ("ring", "wave")
    swap(recognizer, current, bundles[2])
    assert caplog.text.count("still reading") == 1


def test_it_starts_on_the_previous_bundle_if_the_current_is_damaged(current, bundles, caplog):
    current.write_bytes(b"")
    with pytest.raises(BundleError, match=r"current\.hwr"):
        Recognizer.load(current, follow=True)
    shutil.copy(bundles[1], current.with_name("previous.hwr"))
    with Recognizer.load(current, follow=True) as recognizer:
        assert recognizer.labels == ("ring", "wave")
        assert "reading with previous.hwr" in caplog.text
        swap(recognizer, current, bundles[2])


def test_a_label_that_an_update_removed_fails_no_call(recognizer, current, bundles):
    swap(recognizer, current, bundles[3])
    assert recognizer.recognize(WAVE, allowed=["ring", "wave"]).label == "wave"
    gone = recognizer.recognize(WAVE, allowed=["ring"])
    assert (gone.label, gone.accepted, "removed" in gone.error) == (None, False, True)
    with pytest.raises(LabelError, match="rnig"):
        recognizer.recognize(WAVE, allowed=["rnig"])


def test_a_field_or_a_lexicon_that_an_update_removed_fails_no_call(
    recognizer, current, bundles, tmp_path
):
    fit(tmp_path / "form", form="plain")
    export(tmp_path / "form", tmp_path / "form.hwr")
    swap(recognizer, current, tmp_path / "form.hwr")
    assert recognizer.recognize(WAVE, allowed=["wave"]).error == "an update has removed the lexicon"
    swap(recognizer, current, bundles[1])
    assert recognizer.recognize(WAVE).label == "wave"
    assert "removed the field 'line'" in recognizer.recognize(WAVE, field="line").error
    with pytest.raises(FieldError):
        recognizer.recognize(WAVE, field="lime")


def test_its_thread_ends_when_it_is_closed_or_dropped(current):
    def threads():
        return sum(thread.name == "hwr-follow" for thread in threading.enumerate())

    closed, dropped = (Recognizer.load(current, follow=True) for _ in range(2))
    assert threads() == 2
    closed.close()
    del dropped
    gc.collect()
    until(lambda: not threads())
    assert (closed.recognize(WAVE).label, threads()) == ("wave", 0)
