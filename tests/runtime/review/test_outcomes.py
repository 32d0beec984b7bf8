"""A caller's references, and the decisions that it gets back."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from PIL import Image

from drawing import draw
from hwr_runtime import Recognizer
from hwr_runtime.cli import main as recognize
from hwr_runtime.cli.queue import main as hwr_queue
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.items import Decision
from hwr_runtime.review.queue import Queue
from queues import entry, filled, waiting

BUNDLE = Path(__file__).parents[2] / "stored/bundle-1.hwr"


def format_of(queue):
    with closing(sqlite3.connect(queue.folder / "queue.sqlite3")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_an_image_that_is_read_twice_keeps_both_references(tmp_path):
    with Recognizer.load(BUNDLE, queue=tmp_path) as recognizer:
        recognizer.recognize(draw("comb"), reference="a")
        recognizer.recognize_batch([draw("comb"), draw("comb", 1)], references=["b", None])
        for bad in ("", "two\nlines", "x" * 501, 7):
            with pytest.raises(ValueError, match="reference must be"):
                recognizer.recognize(draw("comb"), reference=bad)
    assert [each.references for each in Queue(tmp_path).items()] == [("a", "b"), ()]


def test_file_names_are_kept_only_on_request_and_only_that_needs_the_new_format(tmp_path):
    first, second = (Image.fromarray(draw("comb", hand)) for hand in range(2))
    first.save(file := tmp_path / "cheque 7.tif", save_all=True, append_images=[second])
    queue = Queue(tmp_path / "queue")
    recognize([*map(str, (BUNDLE, file, "--queue", queue.folder))])
    assert b"cheque 7" not in (queue.folder / "queue.sqlite3").read_bytes()
    assert format_of(queue) == 1
    recognize([*map(str, (BUNDLE, file, "--queue", queue.folder, "--keep-names"))])
    assert [x.references for x in queue.items()] == [(f"{file} (page {n})",) for n in (1, 2)]
    assert format_of(queue) == 2


def test_a_mismatch_needs_the_new_format_too(tmp_path):
    desk = Desk(waiting(tmp_path, 1), "a")
    assert desk.decide(key := desk.take(1)[0][0], Decision("ring")) and format_of(desk.queue) == 1
    assert desk.decide(key, Decision(mismatch=True)) and format_of(desk.queue) == 2


def test_decisions_are_listed_for_a_spreadsheet_or_a_program(tmp_path, capsys):
    rows = [
        (Decision("باتنة", "05000"), ("=1+1", "b")),
        (Decision(mismatch=True), ("c",)),
        (Decision(), ()),
        (None, ("d",)),
        (None, ()),
    ]
    filled(tmp_path, [entry(draw("zed", n), x, references=y) for n, (x, y) in enumerate(rows)])
    assert hwr_queue([str(tmp_path), "--decisions"]) == 0
    assert [row[:4] for row in csv.reader(io.StringIO(capsys.readouterr().out))] == [
        ["\ufeffreference", "state", "label", "code"],
        ["'=1+1", "decided", "باتنة", "'05000"],
        ["b", "decided", "باتنة", "'05000"],
        ["c", "mismatch", "", ""],
        ["", "illegible", "", ""],
        ["d", "waiting", "", ""],
    ]
    asked = "--reference", "=1+1", "--reference", "lost"
    assert hwr_queue([str(tmp_path), "--decisions", "--json", *asked]) == 1
    out, err = capsys.readouterr()
    assert [json.loads(out)[key] for key in ("reference", "code")] == ["=1+1", "05000"]
    assert "no image with the reference 'lost'" in err
