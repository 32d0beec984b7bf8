"""Fills review queues, and runs hwr-serve as a process."""

import sqlite3
import time
from contextlib import closing, contextmanager

import urllib3

from drawing import draw
from fleets import Running, as_user, setting
from hwr_devices.serving import application, cli
from hwr_runtime import Candidate, Result
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.images import encode_png
from hwr_runtime.review.items import Decision, Item, Subject
from hwr_runtime.review.queue import Queue


def entry(image, decision=None, *, why="rejected", read=("ring", "wave"), subject=None, **more):
    """An item and its PNG file. `decision` is a label, or a Decision."""
    candidates = tuple(Candidate(label=label, score=0.5) for label in read)
    result = Result(label=read[0], candidates=candidates, accepted=why != "rejected")
    png = encode_png(image)
    values = {"id": digest(png)[:24], "time": time.time(), "result": result, "why": why}
    values |= {"chance": 0.05 if why == "sampled" else 1.0, "subject": subject or Subject()}
    values["decision"] = Decision(decision) if isinstance(decision, str) else decision
    return Item(**values | more), png


def filled(folder, entries):
    (queue := Queue(folder).create()).add(entries)
    return queue


def waiting(folder, count, **more):
    return filled(folder, [entry(draw("zed", hand), **more) for hand in range(count)])


@contextmanager
def read_by_another(queue):
    """Holds a reader's lock on the queue's file, as a backup or an SQL browser does."""
    with closing(sqlite3.connect(queue.folder / "queue.sqlite3", isolation_level=None)) as db:
        db.execute("BEGIN")
        db.execute("SELECT * FROM items").fetchall()
        yield


def serving_as_nobody(folder):
    """A fault for `served`. The pages' files may be root's alone, so `folder` stands in."""
    setting(application.__name__, _FILES=folder, _PAGES={})
    as_user(65534)


@contextmanager
def served(bundle, *options, port=0, fault=None):
    """hwr-serve. Gives its process, which has its `url` and can `post` and `get`.

    Afterwards it has the `err` that it printed.
    """
    running = Running(cli.main, (bundle, "--port", port, *options), fault)
    try:
        running.url = running.first_words().split()[-1]
        pool = urllib3.PoolManager(retries=False, maxsize=64)
        running.get = lambda path, **how: pool.request("GET", f"{running.url}/{path}", **how)
        running.post = lambda path, **how: pool.request(
            "POST", f"{running.url}/api/v1/{path}", **how
        )
        yield running
    finally:
        running.process.terminate()
        running.err = running.done().err
        assert "Traceback" not in running.err, running.err
