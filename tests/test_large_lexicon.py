"""Classes that are enrolled from their text alone, and bundles of many. Images are synthetic."""

import hashlib
import json
import logging
import re
import shutil
from itertools import product

import numpy as np
import pytest

from bundles import parts_of, rewrite
from drawing import draw, samples
from fleets import here
from hwr_export import export
from hwr_runtime import BundleError, Recognizer
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.features.gradients import Gradients
from hwr_trainer import ModelError, Sample, Word, add, fit, remove, study
from hwr_trainer.fitting import enrolment
from hwr_trainer.network.files import for_devices, read_network
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.synthesis import Synthesiser

pytestmark = pytest.mark.slow

TOWNS = ["تونس", "صفاقس", "القيروان", "بنزرت"]
ANCIENT = Word("سوسة", spellings=("حضرموت",), code="4000")
NAMES = ["".join(letters) for letters in product("بجسصطعفكلم", repeat=3)][:700]
NEW_TOWN = "سيدي بوزيد"


def written(text, hands=range(5)):
    return [Synthesiser().write(text, seeded("test", hand)) for hand in hands]


def labels(recognizer, text):
    return [result.label for result in recognizer.recognize_batch(written(text))]


def exported(model, name="out"):
    export(model, path := model.with_name(f"{name}.hwr"))
    return path


def new_parts(old, new):
    held = set(parts_of(old).values())
    return sorted(x for x, data in parts_of(new).items() if data not in held and "probes" not in x)


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    model = tmp_path_factory.mktemp("country") / "model"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(enrolment, "synthesise", None)  # no image may be drawn
        fit(model, lexicon=[*NAMES, *TOWNS, ANCIENT], jobs=1)
    exported(model, "old")
    return model


@pytest.fixture
def old(country):
    return country.with_name("old.hwr")


@pytest.fixture
def own(country, tmp_path):
    return shutil.copytree(country, tmp_path / "model")


def test_names_are_read_in_any_of_their_spellings_and_keep_their_order(old):
    recognizer = Recognizer.load(old)
    assert recognizer.labels == tuple(sorted([*NAMES, *TOWNS, ANCIENT.label]))
    for text, label in [*zip(TOWNS, TOWNS, strict=True), ("حضرموت", "سوسة"), ("سوسة", "سوسة")]:
        assert labels(recognizer, text).count(label) >= 4
    assert recognizer.codes == {"سوسة": "4000"}


def test_a_name_costs_a_few_hundred_bytes_and_the_encoder_stays_on_the_workstation(old):
    parts = parts_of(old)
    assert sum(len(data) for x, data in parts.items() if "classes/" in x) < 420 * len(NAMES)
    assert b"text_encoder" not in parts["networks/network.onnx"]


@pytest.mark.parametrize("change", ["add", "remove", "fit with one more"])
def test_one_name_changes_one_pack_and_the_listings_above_it(change, own, old):
    if change == "add":
        add(own, lexicon=[NEW_TOWN], jobs=1)
    elif change == "remove":
        remove(own, [NAMES[300]])
    else:
        fit(own, lexicon=[*NAMES, *TOWNS, ANCIENT, "قابس"], jobs=1)
    kinds = [name.partition("-")[0] for name in new_parts(old, exported(own))]
    assert kinds == ["classes/index", "classes/list", "classes/pack", "manifest.json"]


def test_a_device_fetches_only_those_and_publish_names_only_the_new_class(own, old, tmp_path):
    repo, home = tmp_path / "repo", tmp_path / "home"
    here("fleet", "init", repo)
    here("fleet", "publish", repo, old)
    here("device", "init", home, "--trust", repo / "root.json")
    here("device", "update", home, "--from", repo / "public")
    add(own, lexicon=[NEW_TOWN], jobs=1)  # longer than the names that share its pack
    changes = json.loads(here("fleet", "publish", repo, new := exported(own), "--json"))
    assert [changes[x] for x in ("added", "changed", "removed", "shared")] == [
        [NEW_TOWN],
        [],
        [],
        [],
    ]
    said = here("device", "update", home, "--from", repo / "public")
    assert "fetched 4 parts" in said or "fetched 5 parts" in said  # with the probes' answers
    assert (home / "current.hwr").read_bytes() == new.read_bytes()
    assert labels(Recognizer.load(home / "current.hwr"), NEW_TOWN) == [NEW_TOWN] * 5


def test_classes_of_every_kind_compete_in_one_lexicon(own):
    scans = [Sample(page, "تونس") for page in written("تونس", range(10, 14))]
    add(own, [*scans, *samples(["ring"], range(3))], lexicon=["Tabarka"], jobs=1)
    classes = {each.label: each for each in ModelFolder(own).load().classes}
    found = [(classes[x].enrolled, classes[x].row is None) for x in ("تونس", "Tabarka", "صفاقس")]
    assert found == [("both", True), ("spelling", True), ("spelling", False)]
    recognizer = Recognizer.load(exported(own))
    assert recognizer.recognize(draw("ring", 9)).label == "ring"
    for text in ("تونس", "صفاقس", "Tabarka"):
        assert labels(recognizer, text).count(text) >= 4


def test_gradients_are_computed_only_for_an_unsure_image_with_a_sampled_rival(
    old, tmp_path, monkeypatch
):
    scans = [Sample(page, town) for town in TOWNS for page in written(town, range(10, 13))]
    fit(tmp_path / "model", scans, jobs=1)
    spelt, sampled = Recognizer.load(old), Recognizer.load(exported(tmp_path / "model"))
    calls, compute = [], Gradients.__call__
    monkeypatch.setattr(Gradients, "__call__", lambda *x: calls.append(1) or compute(*x))
    spelt.recognize(draw("ring"))
    assert sampled.recognize(written("القيروان", [10])[0]).label == "القيروان"
    assert not calls
    sampled.recognize(draw("ring"))
    assert len(calls) == 3


def test_a_batch_gives_the_answers_of_single_calls(own):
    add(own, samples(["ring", "wave"], range(3)), jobs=1)
    recognizer = Recognizer.load(exported(own))
    pages = [draw("zed"), *written("تونس"), draw("ring", 7), draw("comb")]
    for together, page in zip(recognizer.recognize_batch(pages), pages, strict=True):
        alone = recognizer.recognize(page)
        assert (together.label, together.confidence) == (
            alone.label,
            pytest.approx(alone.confidence),
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"settings": {"synthesis.images": 4}}, "synthesis.images is set"),
        ({"settings": {"fusion.delta": 0.2}}, "fusion.delta is set"),
        ({"settings": {"cleaning": 1}}, "cleaning is set"),
        ({"settings": {"shortlist.member": "box"}}, "shortlist.member is set"),
        ({"network": "old.onnx"}, "old.onnx: has no text encoder"),
        ({"settings": {"shortlist.size": 50, "cleaning": 2}}, None),
    ],
)
def test_options_of_the_former_default_choose_it_and_say_so(
    options, cause, tmp_path, monkeypatch, caplog
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.onnx").write_bytes(for_devices(read_network("shipped")))
    with caplog.at_level(logging.INFO, "hwr"):
        fit("model", lexicon=["تونس"], jobs=1, **options)
    assert ModelFolder(tmp_path / "model").load().recipe.encodes == (cause is None)
    assert (f"{cause}, so the recipe is 'synthetic'" in caplog.text) == (cause is not None)


@pytest.mark.parametrize("name", ["sweep", "combinations", "cascade", "diversity"])
def test_the_papers_studies_still_run_with_no_recipe_named(name):
    data = samples(["ring", "wave"], range(4))
    assert study(name, data, settings={"augmentation.max_images": 16}, jobs=1).tables


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"row":0', '"row":5000', "is not in its pack"),
        (r',"encoder":"\w+"', "", "needs its encoder"),
    ],
)
def test_a_damaged_model_is_named(old, new, message, own):
    index = own / "model.json"
    index.write_text(re.sub(old, new, index.read_text("utf-8"), count=1), "utf-8")
    with pytest.raises(ModelError, match=rf"model\.json: model is damaged: .*{message}"):
        exported(own)


def test_neither_top_nor_allowed_changes_an_answers_confidence(old):
    recognizer, (page,) = Recognizer.load(old), written(NAMES[123], [0])
    plain = recognizer.recognize(page, top=1)
    for options in ({"top": 200}, {"allowed": [plain.label, *NAMES[::2]]}):
        assert recognizer.recognize(page, **options).confidence == pytest.approx(plain.confidence)


def test_a_pack_that_is_only_renamed_holds_no_changed_class(tmp_path):
    fit(model := tmp_path / "model", samples(["ring"], range(2)), lexicon=TOWNS, jobs=1)
    here("fleet", "init", repo := tmp_path / "repo")
    here("fleet", "publish", repo, exported(model))
    remove(model, ["ring"])
    changes = json.loads(here("fleet", "publish", repo, exported(model), "--json"))
    assert (changes["removed"], changes["changed"]) == (["ring"], [])


def resigned(bundle, target, kind, change):
    """Copy a bundle with its first part of one kind changed, and every hash above it corrected."""
    parts = parts_of(bundle)
    name = min(each for each in parts if each.startswith(f"classes/{kind}-"))
    data = change(parts[name])
    while name:
        before, after = (hashlib.sha256(x).hexdigest().encode() for x in (parts[name], data))
        parts[name] = data
        name = next((x for x in parts if x.endswith(".json") and before in parts[x]), None)
        data = name and parts[name].replace(before, after)
    return rewrite(bundle, target, parts)


def edited(change):
    return lambda data: json.dumps(change(json.loads(data))).encode()


def retensored(**changes):
    def apply(data):
        return pack_tensors(
            {k: changes.get(k, np.copy)(v) for k, v in unpack_tensors(data).items()}
        )

    return apply


@pytest.mark.parametrize(
    ("kind", "change", "message"),
    [
        ("list", lambda data: b"[]", r"list-\w+\.json: not a JSON object"),
        ("list", edited(lambda x: x | {"classes": x["classes"][:-1]}), "the classes of "),
        ("list", edited(lambda x: x | {"classes": x["classes"] * 2}), "no label may be repeated"),
        ("list", edited(lambda x: x | {"parts": {}}), "does not match its SHA-256"),
        ("list", edited(lambda x: x | {"parts": {"../x": "0" * 64}}), "a plain path"),
        ("list", edited(lambda x: x | {"parts": {"fusion.json": "0" * 64}}), "no other names"),
        ("list", edited(lambda x: x | {"listings": ["fusion.json"]}), "at most 2 deep"),
        ("index", edited(lambda x: x | {"listings": x["listings"] * 2}), "must be distinct"),
        ("index", edited(lambda x: x | {"parts": {}}), "a part with a SHA-256"),
        ("pack", retensored(**{"text.direction": np.int32}), "differ in name, type or shape"),
        ("pack", retensored(gain=lambda x: -x), "gain must be from 0"),
        ("pack", retensored(**{"spelling.states": lambda x: x | 255}), "members/spelling.onnx"),
    ],
)
def test_a_faulty_listing_or_pack_is_refused_at_loading(kind, change, message, old, tmp_path):
    with pytest.raises(BundleError, match=rf"bad\.hwr: bundle is damaged: .*{message}"):
        Recognizer.load(resigned(old, tmp_path / "bad.hwr", kind, change))


def test_a_listing_that_has_changed_is_refused(old, tmp_path):
    name = min(each for each in parts_of(old) if "list-" in each)
    with pytest.raises(BundleError, match=f"{name} does not match its SHA-256"):
        Recognizer.load(rewrite(old, tmp_path / "bad.hwr", {name: parts_of(old)[name] + b" "}))
