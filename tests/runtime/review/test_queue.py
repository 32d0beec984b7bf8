import json
import multiprocessing
import os
import pickle
import signal
import sqlite3
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from drawing import draw, write_manifest
from fleets import until
from hwr_runtime import Recognizer, Result
from hwr_runtime.cli import main as recognize
from hwr_runtime.cli.queue import main as hwr_queue
from hwr_runtime.images import load_image
from hwr_runtime.images.pixels import Scan
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.pipeline.pages import Decoded
from hwr_runtime.pipeline.turning import in_given_image
from hwr_runtime.review import desk, keeping
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.items import Decision
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import rates_of, weights_of
from hwr_runtime.review.retention import DAY, Tally
from queues import entry, filled, waiting

STORED = Path(__file__).parents[2] / "stored"
BUNDLE = STORED / "bundle-1.hwr"


def noise(seed, side=100):
    return np.random.default_rng(seed).integers(0, 256, (side, side), np.uint8)


def test_rejected_images_are_kept_once_with_a_marked_share_of_the_accepted(tmp_path):
    Queue(tmp_path).create().policy(sample=0.25)
    images = [draw(figure, hand) for figure in ("ring", "comb") for hand in range(100)]
    with Recognizer.load(BUNDLE, queue=tmp_path) as recognizer:
        results = recognizer.recognize_batch(images)
        rejected = [x for x, result in zip(images, results, strict=True) if not result.accepted]
        again = recognizer.recognize(rejected[0])
    items, accepted = Queue(tmp_path).items(), len(images) - len(rejected)
    sampled = [each for each in items if each.why == "sampled"]
    assert accepted > 50 and len(items) - len(sampled) == len(rejected) > 50
    assert binomtest(len(sampled), accepted, 0.25).pvalue > 1e-6
    assert {(x.chance, x.result.accepted) for x in items} == {(0.25, True), (1, False)}
    first = next(each for each in items if each.why == "rejected")
    assert np.array_equal(load_image(Queue(tmp_path).image(first.id)), rejected[0])
    assert (first.result.label, first.result.reason) == (again.label, again.reason)
    assert rates_of(Queue(tmp_path)).read_rate == accepted / 201


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_command_keeps_them_too(tmp_path, capsys, jobs):
    write_manifest(tmp_path / "scans", ["comb", "ring"], range(3))
    hwr_queue([str(queue := tmp_path / "queue"), "--sample=1"])
    assert (
        recognize([*map(str, (BUNDLE, tmp_path / "scans", "--queue", queue, "--jobs", jobs))]) == 0
    )
    capsys.readouterr()
    hwr_queue([str(queue), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["waiting"], found["read"], found["days"]) == (6, 6, 30)
    assert queue.stat().st_mode & 0o077 == 0


def test_a_recognizer_keeps_its_queue_in_another_process(tmp_path):
    recognizer = pickle.loads(pickle.dumps(Recognizer.load(BUNDLE, queue=tmp_path)))
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        assert not pool.submit(recognizer.recognize, draw("comb")).result().accepted
    assert len(Queue(tmp_path).items()) == 1


def test_reading_goes_on_while_the_queue_is_locked_and_drops_what_cannot_wait(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(keeping, "_MOST_WAITING", 3 * draw("comb").size)
    with Recognizer.load(BUNDLE, queue=tmp_path) as recognizer:
        recognizer.close()
        with Queue(tmp_path).transaction():  # were a reading to wait for it, this would never end
            results = [recognizer.recognize(draw("comb", hand)) for hand in range(10)]
    rates = rates_of(Queue(tmp_path))
    assert not any(each.accepted for each in results)
    assert rates.waiting + rates.dropped == rates.read == 10 and rates.dropped >= 4


@pytest.mark.parametrize("fault", ["a file", "damaged", "too new"])
def test_a_broken_queue_costs_one_warning_and_no_reading(tmp_path, caplog, fault):
    if fault == "too new":
        waiting(tmp_path / "queue", 1)
        with closing(sqlite3.connect(tmp_path / "queue/queue.sqlite3")) as db:
            db.execute("PRAGMA user_version = 3")
    else:
        (path := tmp_path / ("queue" if fault == "a file" else "queue/queue.sqlite3")).parent.mkdir(
            exist_ok=True
        )
        path.write_bytes(b"x" * 9999)
    for _ in range(2):
        with Recognizer.load(BUNDLE, queue=tmp_path / "queue") as recognizer:
            assert recognizer.recognize(draw("comb")).label
    assert caplog.text.count("nothing is kept for review") == 1
    assert ("upgrade hwr" in caplog.text) == (fault == "too new")


def test_a_turned_image_is_kept_upright(tmp_path):
    Queue(tmp_path).create().policy(sample=1)
    with Recognizer.load(BUNDLE, queue=tmp_path) as recognizer:
        turn = recognizer.recognize(given := np.rot90(draw("wave")), rotate=True).rotation
    (item,) = (queue := Queue(tmp_path)).items()
    assert turn and np.array_equal(load_image(queue.image(item.id)), np.rot90(given, turn // 90))


@pytest.mark.parametrize("turn", [1, 2, 3])
def test_a_turned_images_box_is_kept_upright_too(tmp_path, turn):
    upright = Result(box=(10, 5, 30, 12))
    given = np.rot90(noise(0)[:40], -turn)
    note = (keeper := keeping.keeper_of(tmp_path)).watching(load_model(BUNDLE), None, False)
    note(Decoded("", Scan(given)), in_given_image(upright, turn, given.shape))
    keeper.flush()
    assert Queue(tmp_path).items()[0].result.box == upright.box


def test_the_size_limit_takes_agreed_images_first_and_decisions_last(tmp_path):
    queue = filled(
        tmp_path, [entry(noise(0), "ring"), *(entry(noise(n), why="agreed") for n in (1, 2))]
    )
    queue.policy(megabytes=0.2)
    newer = [entry(noise(seed)) for seed in range(3, 40)]
    for each in newer:
        queue.add([each])
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) <= 200_000
    decided, *rest = queue.items()
    assert decided.decision and len(rest) > 5
    assert rest == [item for item, _ in newer[-len(rest) :]]
    assert rates_of(queue).dropped == len(newer) - len(rest)


def test_an_image_that_is_due_leaves_no_trace_even_with_nothing_to_read(tmp_path, monkeypatch):
    old, new = entry(noise(0), "ring", time=time.time() - 30 * DAY + 0.5), entry(noise(1))
    filled(tmp_path, [old, new])
    file = tmp_path / "queue.sqlite3"
    assert old[1][500:600] in file.read_bytes()
    monkeypatch.setattr(keeping, "_ROUND", 0.1)
    keeping.keeper_of(tmp_path)
    until(lambda: old[1][500:600] not in file.read_bytes())
    assert Queue(tmp_path).items() == [new[0]]


def test_a_writer_that_is_killed_leaves_whole_items(tmp_path):
    def write_for_ever():
        for seed in range(10**6):
            queue.add([entry(noise(os.getpid() + 1000 * seed, 400))])

    queue = Queue(tmp_path).create()
    for round_ in range(1, 6):
        (writer := multiprocessing.get_context("fork").Process(target=write_for_ever)).start()
        time.sleep(0.04 * round_)
        os.kill(writer.pid, signal.SIGKILL)
        writer.join()
    assert {load_image(queue.image(item.id)).shape for item in queue.items()} == {(400, 400)}


def test_no_two_people_get_one_item(tmp_path):
    queue = waiting(tmp_path, 40)

    def work(name):
        own, done = Desk(queue, name), []
        while held := own.take(3)[0]:
            assert own.decide(held[0], Decision(name))
            done.append(held[0])
        return done

    with ThreadPoolExecutor(4) as pool:
        done = [key for own in pool.map(work, "abcd") for key in own]
    assert sorted(done) == sorted(item.id for item in queue.items())


def test_an_abandoned_item_goes_to_another_and_its_first_holder_is_refused(tmp_path, monkeypatch):
    first, second = (Desk(waiting(tmp_path, 1), name) for name in "ab")
    monkeypatch.setattr(desk, "LEASE", -1)
    (key,), _ = first.take(1)
    assert second.take(1)[0] == [key]
    assert not first.decide(key, Decision("ring")) and second.decide(key, Decision("wave"))
    assert not first.decide(key, None)
    assert first.queue.items()[0].decision == Decision("wave")


def test_rates_and_weights_allow_for_sampling_and_for_the_backlog(tmp_path):
    labels = ["ring"] * 7 + ["wave", Decision(), None]
    sampled = [entry(draw("ring", n), label, why="sampled") for n, label in enumerate(labels)]
    rejected = [entry(draw("zed", n), "zed" if n < 10 else None) for n in range(50)]
    rates = rates_of(queue := filled(tmp_path, sampled + rejected))
    assert (rates.waiting, rates.checked, rates.wrong, rates.read_rate) == (41, 9, 2, 200 / 250)
    assert rates.error_interval == pytest.approx(binomtest(2, 9).proportion_ci(method="wilson"))
    weights = weights_of(queue.items())
    assert [weights[x[0][0].id] for x in (sampled, rejected)] == pytest.approx([200 / 9, 5])


def test_the_error_rate_allows_for_devices_that_sample_at_different_rates(tmp_path):
    common = [entry(noise(n, 9), "ring", why="sampled", chance=1.0, device="a") for n in range(100)]
    rare = [
        entry(noise(n, 8), x, why="sampled", chance=0.01)
        for n, x in enumerate(["ring"] * 8 + ["zed"] * 2)
    ]
    (queue := filled(tmp_path, common + rare)).add([entry(noise(0))], Tally(read=1))
    rates = rates_of(queue)
    assert (rates.error_rate, rates.read_rate) == pytest.approx((200 / 1100, 1100 / 1101))
    assert rates.error_interval[0] < 0.06 and rates.error_interval[1] > 0.45  # as of about twelve


def test_leases_that_ran_out_while_the_server_was_away_are_renewed(tmp_path, monkeypatch):
    first, second = (Desk(waiting(tmp_path, 1), name) for name in "ab")
    with monkeypatch.context() as patch:
        patch.setattr(desk, "LEASE", -1)
        (key,), _ = first.take(1)
    desk.renew_leases(first.queue)
    assert not second.take(1)[0] and first.decide(key, Decision("ring"))
    assert second.take_any(()) is None  # it may yet be undone
