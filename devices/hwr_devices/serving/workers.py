"""Reads posted images in worker processes, so that `hwr-serve --jobs` uses that many cores."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from hwr_runtime._internal.processes import end_with_parent
from hwr_runtime.cli.console import print_log, set_up_libraries
from hwr_runtime.errors import ImageError
from hwr_runtime.images import scans_of
from hwr_runtime.images.whole_pages import looks_like_a_page
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.pipeline.pages import Decoded
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result


class WorkerLost(Exception):
    """A worker was killed while it read. Others have been started."""


@dataclass(frozen=True)
class Outcome:
    result: Result
    page: Decoded | None = None
    """What was read, if the job asked for it."""
    looks_whole: bool = False


@dataclass(frozen=True, kw_only=True)
class Job:
    """One request, in a form that can be sent to a worker."""

    file: bytes
    pages: tuple[int, ...]
    """The index of its page, or those of a front and a back."""
    top: int
    allowed: tuple[str, ...] | None
    field: str | None
    document: bool
    rotate: bool
    expected: str | None
    deadline: float | None
    arrived: float
    """By `time.monotonic`, which processes share."""
    wants_page: bool

    def done(self, model: LoadedModel) -> Outcome:
        """Raises LabelError or FieldError if the model cannot do what is asked."""
        started = time.perf_counter() - (time.monotonic() - self.arrived)
        options = self.top, self.allowed, self.field, self.document, self.rotate
        reader = Pipeline(model, *options, deadline=self.deadline)
        expected = reader.expectation(self.expected)
        try:
            pages = scans_of(self.file)
            scans = [pages[index]() for index in self.pages]
        except ImageError as error:
            return Outcome(Result(error=str(error)))
        sides = [Decoded("the image", x, expected=expected, started=started) for x in scans]
        front, result = reader.of_sides(sides)
        looks_whole = not self.document and looks_like_a_page(scans[0].grey)
        return Outcome(result, sides[front] if self.wants_page else None, looks_whole)


class Workers:
    """Each process has its own copy of the bundle, and follows its updates."""

    def __init__(self, bundle: Path, count: int) -> None:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or they compete for the cores
        self._bundle, self._count, self._lock = bundle.absolute(), count, threading.Lock()
        self._pool = self._started()

    def done(self, job: Job) -> Outcome:
        """Wait for a job's outcome. Raises WorkerLost, or what the job raises."""
        pool = self._pool
        try:
            return pool.submit(_work, self._bundle, job).result()
        except BrokenProcessPool as error:
            with self._lock:
                self._pool = self._started() if self._pool is pool else self._pool
            raise WorkerLost from error

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _started(self) -> ProcessPoolExecutor:
        """Return once every worker has loaded the bundle, so that no request waits for that."""
        context = multiprocessing.get_context("spawn")
        ready = context.Barrier(self._count)
        pool = ProcessPoolExecutor(self._count, context, _set_up, (self._bundle, ready))
        for future in [pool.submit(os.getpid) for _ in range(self._count)]:
            future.result()
        return pool


_follower = cache(Follower)


def _set_up(bundle: Path, ready: threading.Barrier) -> None:
    set_up_libraries()
    print_log()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends its workers, once it is done
    end_with_parent()
    _follower(bundle)
    ready.wait()


def _work(bundle: Path, job: Job) -> Outcome:
    return job.done(_follower(bundle).loaded)
