"""A queue whose disk is full, whose file is locked, or whose writer is told to stop."""

import signal
import sqlite3
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from drawing import draw
from fleets import Running
from hwr_runtime import Recognizer, cli
from hwr_runtime.cli.queue import main as hwr_queue
from hwr_runtime.images import encode_png
from hwr_runtime.review import keeping
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import rates_of
from queues import entry, filled, read_by_another

BUNDLE = Path(__file__).parents[2] / "stored/bundle-1.hwr"


class WithNoRoom(sqlite3.Connection):
    """Fails as a full disk makes it fail: at any change whose journal is a file."""

    def execute(self, sql, *values):
        is_change = sql.startswith(("INSERT", "UPDATE", "DELETE"))
        if is_change and super().execute("PRAGMA journal_mode").fetchone()[0] != "memory":
            error = sqlite3.OperationalError("database or disk is full")
            error.sqlite_errorcode = sqlite3.SQLITE_FULL
            raise error
        return super().execute(sql, *values)


@pytest.mark.parametrize(
    ("setting", "left"), [("--megabytes=0.2", range(5, 20)), ("--days=1", [20])]
)
def test_a_lower_limit_frees_a_full_disk(tmp_path, monkeypatch, setting, left):
    images = np.random.default_rng(0).integers(0, 256, (80, 100, 100), np.uint8)
    times = [time.time() - 10**5] * 60 + [time.time()] * 20
    queue = filled(tmp_path, [entry(x, time=t) for x, t in zip(images, times, strict=True)])
    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=WithNoRoom))
    assert hwr_queue([str(tmp_path), setting]) == 0
    assert len(queue.items()) in left
    assert (tmp_path / "queue.sqlite3").stat().st_size < 350_000
    with closing(sqlite3.Connection(tmp_path / "queue.sqlite3")) as db:
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


def test_images_outwait_another_program_that_has_the_file(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(keeping, "_PATIENCE", 0)
    monkeypatch.setattr(keeping, "_BRIEFLY", 0)
    queue = filled(tmp_path, [])
    with Recognizer.load(BUNDLE, queue=tmp_path) as recognizer, read_by_another(queue):
        recognizer.recognize(draw("comb"))
        recognizer.close()
        assert "is locked by another program" in caplog.text
    assert (rates_of(queue).waiting, rates_of(queue).dropped) == (1, 0)


def test_all_that_a_terminated_command_has_rejected_is_kept(tmp_path):
    for hand in range(200):
        (tmp_path / f"{hand:03}.png").write_bytes(encode_png(draw("comb", hand)))
    options = "--queue", tmp_path / "queue", "--keep-names"
    running = Running(cli.main, (BUNDLE, tmp_path, *options))
    printed = running.first_words()
    running.process.terminate()
    done = running.done()
    assert (done.code, "terminated" in done.err) == (128 + signal.SIGTERM, True)
    rejected = {x.split("\t")[0] for x in (printed + done.out).splitlines() if "\trejected" in x}
    assert 0 < len(rejected) < 200
    assert rejected <= {x for item in Queue(tmp_path / "queue").items() for x in item.references}
