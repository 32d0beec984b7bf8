"""Reloads a model whenever its bundle file is replaced."""

import logging
import threading
import weakref
from pathlib import Path

from hwr_runtime.errors import BundleError, reason
from hwr_runtime.pipeline.counting import COUNTS, Counter
from hwr_runtime.pipeline.loading import LoadedModel, load_model

CURRENT, PREVIOUS = "current.hwr", "previous.hwr"
_POLL = 0.2  # seconds
_RETRY = 50  # polls before a file that did not load is tried again

_log = logging.getLogger("hwr")


class Follower:
    """Watches a bundle file, and loads each new version on a background thread.

    The thread ends when the follower is closed or garbage-collected. If `current.hwr` does not load
    at the start, `previous.hwr` beside it is used. The same thread saves the `counter`.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._closed = path.absolute(), threading.Event()
        self._seen, self._failures = self._stamp(), 0
        try:
            self._loaded = load_model(path)
        except BundleError as error:
            if path.name != CURRENT or not path.with_name(PREVIOUS).exists():
                raise
            _log.warning("%s; reading with %s", error, PREVIOUS)
            self._loaded, self._failures = load_model(path.with_name(PREVIOUS)), 1
        self.counter = Counter(self._path.with_name(COUNTS))
        self.counter.add(self._loaded.id)
        weakref.finalize(self, self.counter.save)  # at exit too
        self._start()

    @property
    def loaded(self) -> LoadedModel:
        """The newest model that has loaded."""
        if not self._thread.is_alive() and not self._closed.is_set():  # a fork loses the thread
            self._start()
        return self._loaded

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self.counter.save()

    def _start(self) -> None:
        self._closed = threading.Event()
        arguments = weakref.ref(self), self._closed
        thread = threading.Thread(target=_follow, args=arguments, name="hwr-follow", daemon=True)
        thread.start()
        self._thread = thread

    def _stamp(self) -> tuple[int, ...] | None:
        """Return values that change when the file is replaced, or None if it cannot be reached."""
        try:
            status = self._path.stat()
        except OSError:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns

    def poll(self) -> None:
        """Load the file if it has changed, or if a failed load is due to be retried."""
        stamp = self._stamp()
        if stamp != self._seen:
            self._seen, self._failures = stamp, 0
        elif not self._failures:
            return
        if self._failures % _RETRY:
            self._failures += 1
            return
        old = self._loaded
        try:
            new = load_model(self._path)
        except Exception as error:  # even after a MemoryError, the loaded model still works
            if not self._failures:
                cause = (
                    error if isinstance(error, BundleError) else f"{self._path}: {reason(error)}"
                )
                _log.warning("%s; still reading with model %s", cause, old.id)
            self._failures += 1
            return
        self._loaded = new.succeeding(old)
        self.counter.add(new.id)
        self._failures = 0
        _log.info("%s: now reading with model %s", self._path, new.id)


def _follow(reference: "weakref.ref[Follower]", closed: threading.Event) -> None:
    """Poll until closed. The reference is weak, so that an unused follower can be collected."""
    while not closed.wait(_POLL) and (follower := reference()):
        follower.poll()
        follower.counter.save_if_due()
        del follower
