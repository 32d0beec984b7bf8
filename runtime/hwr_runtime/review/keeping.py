"""Keeps images for review as they are read. The reading only notes them; a thread does the rest."""

import atexit
import logging
import os
import random
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.images import encode_png
from hwr_runtime.images.pixels import Scan
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.pipeline.pages import Decoded
from hwr_runtime.pipeline.turning import in_given_image
from hwr_runtime.results import Result
from hwr_runtime.review.database import Locked
from hwr_runtime.review.items import Item, Subject, Why, fields_agree
from hwr_runtime.review.queue import Queue, is_queue
from hwr_runtime.review.retention import Tally

_MOST_WAITING = 200_000_000  # bytes of pixels; beyond this, images are dropped and counted
_LINGER = 0.3  # seconds for which images gather, to be written together
_ROUND = 30  # seconds between deletions of what is due, and between writes of bare counts
_PATIENCE, _BRIEFLY = 30, 1  # seconds of waiting for a lock: as a rule, and after a failure

_keepers: dict[Path, "Keeper"] = {}
_writing = threading.Lock()
_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class _Noted:
    """A reading that may be kept. `draw` is random, and was below the `share` then known."""

    scan: Scan
    reference: str | None
    result: Result
    subject: Subject
    time: float
    draw: float
    share: float


def keeper_of(folder: str | os.PathLike[str]) -> "Keeper":
    """Return this process's keeper for a queue, which it makes if need be."""
    path = Path(folder).absolute()
    keeper = _keepers.get(path) or _keepers.setdefault(path, Keeper(path))
    keeper.wake()
    return keeper


class Keeper:
    """Writes to one queue. It never raises: a failure is logged once, and costs only the images."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.reset()

    def reset(self) -> None:
        """Start with nothing waiting and no thread, as after a fork."""
        self._lock, self._hurry = threading.Lock(), threading.Event()
        self._waiting: list[_Noted] = []
        self._tally, self._size, self._share = Tally(), 0, 1.0  # until the policy has been read
        self._is_due = self._has_timer = False
        self._trouble: str | None = None

    def watching(
        self, model: LoadedModel, field: str | None, document: bool
    ) -> Callable[[Decoded, Result], None]:
        """Return the function that a `Pipeline` of that subject calls with each reading."""

        def note(page: Decoded, result: Result) -> None:
            draw, share = random.random(), self._share
            noted = None
            if page.scan and (not result.accepted or draw < share or document):
                subject = Subject.of(model, field, document)
                noted = _Noted(page.scan, page.reference, result, subject, time.time(), draw, share)
            self._note(result, noted)

        return note

    def wake(self) -> None:
        """Write what is waiting, soon. The process waits for that before it ends."""
        with self._lock:
            was_due, self._is_due = self._is_due, True
            had_timer, self._has_timer = self._has_timer, True
        try:
            if not had_timer:
                threading.Thread(target=self._keep_time, name="hwr-queue", daemon=True).start()
            if not was_due:
                threading.Thread(target=self._write_soon, name="hwr-queue", daemon=False).start()
        except RuntimeError:  # no thread can be started
            self._is_due = False

    def flush(self) -> None:
        """Write what is waiting now, and delete what is due. Images outwait a lock."""
        with _writing:
            with self._lock:
                waiting, tally = self._waiting, self._tally
                self._waiting, self._tally, self._size, self._is_due = [], Tally(), 0, False
            self._hurry.set()
            self._hurry = threading.Event()
            try:
                queue = Queue(self.folder, _BRIEFLY if self._trouble else _PATIENCE).create()
                self._share = queue.policy().sample
                kept = [x for each in waiting if (x := _as_item(each, self._share))]
                queue.add(kept, tally)
                self._trouble = None
            except Locked as error:
                self._warn(error, "images wait in memory")
                with self._lock:
                    self._waiting[:0] = waiting
                    self._size += sum(each.scan.pixels.nbytes for each in waiting)
                self._count(tally.read, tally.accepted, tally.dropped)
            except Exception as error:
                self._warn(error, "nothing is kept for review")
                self._count(tally.read, tally.accepted, tally.dropped + len(waiting))

    def _warn(self, error: Exception, trouble: str) -> None:
        cause = error if isinstance(error, HwrError) else f"{self.folder}: {reason(error)}"
        if trouble != self._trouble:
            _log.warning("%s; reading goes on, but %s", cause, trouble)
        self._trouble = trouble

    def _note(self, result: Result, noted: _Noted | None) -> None:
        size = noted.scan.pixels.nbytes if noted else 0
        with self._lock:
            if is_taken := noted and self._size + size <= _MOST_WAITING:
                self._waiting.append(noted)
                self._size += size
        self._count(1, result.accepted, bool(noted and not is_taken))
        if self._size > _MOST_WAITING / 4:
            self._hurry.set()
        if noted or not self._has_timer:
            self.wake()

    def _count(self, read: int, accepted: int, dropped: int) -> None:
        with self._lock:
            old = self._tally
            self._tally = Tally(old.read + read, old.accepted + accepted, old.dropped + dropped)

    def _write_soon(self) -> None:
        self._hurry.wait(_LINGER)
        if self._is_due:
            self.flush()

    def _keep_time(self) -> None:
        while True:
            time.sleep(_ROUND)
            self.finish()

    def finish(self) -> None:
        """Flush, unless the queue has been removed and there is nothing new for it."""
        if self._waiting or is_queue(self.folder):
            self.flush()

    def close(self) -> None:
        """Finish as the process ends, and say how many images a lock has kept out."""
        self.finish()
        with self._lock:
            lost, self._waiting, self._size = len(self._waiting), [], 0
        if lost:
            _log.warning("%s: is still locked; images not kept for review: %d", self.folder, lost)


def _as_item(noted: _Noted, share: float) -> tuple[Item, bytes] | None:
    """Return the item and its upright image, unless the queue's policy does not keep it."""
    result, share = noted.result, min(share, noted.share)
    why: Why = "rejected" if not result.accepted else "sampled" if noted.draw < share else "agreed"
    if why == "agreed" and not (noted.subject.pair and fields_agree(noted.subject, result)):
        return None
    pixels = noted.scan.pixels
    if result.rotation:  # the boxes are in the image as it was given
        pixels = np.ascontiguousarray(np.rot90(pixels, result.rotation // 90))
        upright = in_given_image(result, -result.rotation // 90 % 4, pixels.shape)
        result = replace(upright, rotation=result.rotation)
    item = Item(
        id=digest(repr((noted.subject, pixels.shape)).encode() + pixels.tobytes())[:24],
        time=noted.time,
        why=why,
        chance=max(share, 1e-6) if why == "sampled" else 1.0,
        subject=noted.subject,
        result=result,
        references=(noted.reference,) if noted.reference and why != "agreed" else (),
    )
    return item, encode_png(pixels)


def _in_child() -> None:
    _writing.release()
    for keeper in _keepers.values():
        keeper.reset()


@atexit.register
def _finish_all() -> None:
    for keeper in list(_keepers.values()):
        keeper.close()


with suppress(AttributeError):  # Windows cannot fork. A child must not inherit SQLite's locks.
    os.register_at_fork(
        before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_in_child
    )
