"""Recognises any number of files in order, in one process or several, with bounded memory."""

import logging
import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from itertools import groupby, islice, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from hwr_runtime._internal.limits import LONGEST_REFERENCE
from hwr_runtime._internal.processes import end_with_parent
from hwr_runtime.cli.console import print_log, printable, set_up_libraries
from hwr_runtime.cli.listings import Listed, listed
from hwr_runtime.cli.stopping import Stopping
from hwr_runtime.errors import HwrError
from hwr_runtime.images.whole_pages import LOOKS_WHOLE, looks_like_a_page
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.pipeline.pages import AT_ONCE, Decoded
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result

if TYPE_CHECKING:
    from hwr_runtime.review.keeping import Keeper

Answers: TypeAlias = list[tuple[str, Result]]

_AHEAD = 3  # tasks submitted ahead for each worker

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Request:
    """The options of one run, in a form that can be sent to worker processes."""

    bundle: str
    top: int
    allowed: tuple[str, ...] | None
    field: str | None
    document: bool = False
    rotate: bool = False
    queue: str | None = None
    keeps_names: bool = False
    expected: str | None = None
    duplex: bool = False
    deadline: float | None = None
    has_lists: bool = False

    def reference(self, name: str) -> str | None:
        """Return what the queue may keep of a file's name."""
        return printable(name)[-LONGEST_REFERENCE:] if self.keeps_names else None

    def keeper(self) -> "Keeper | None":
        """Return this process's keeper of the queue, which is told to write soon."""
        if not self.queue:
            return None
        from hwr_runtime.review.keeping import keeper_of  # only a queue needs SQLite

        return keeper_of(self.queue)

    def flush(self) -> None:
        """Write now what waits for the queue."""
        if keeper := self.keeper():
            keeper.flush()

    def hurry(self) -> None:
        """Wait no longer for a queue that another program has locked."""
        if self.queue:
            from hwr_runtime.review.database import stop_waiting

            stop_waiting()


def read_all(
    request: Request, names: Sequence[str], jobs: int, stopping: Stopping | None = None
) -> Iterator[tuple[str, Result]]:
    """Yield the file name and the result of each page in the files, folders and lists, in order.

    With several jobs, each is a process that loads its own copy of the bundle. Once `stopping` is
    asked, no further file is begun.
    """
    files = takewhile(
        lambda _: not (stopping and stopping.is_asked),
        listed(names, request.expected, request.has_lists),
    )
    if jobs == 1:
        reader = _reader(request)
        try:
            yield from _read(request, reader, files)
        finally:
            request.flush()
        return
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or the workers compete for the cores
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _set_up_worker)
    pending: deque[Future[Answers]] = deque()
    try:
        while (chunk := list(islice(files, AT_ONCE))) or pending:
            pending += [pool.submit(_work, request, chunk)] if chunk else []
            if not chunk or len(pending) >= _AHEAD * jobs:
                yield from pending.popleft().result()
    except BrokenProcessPool as error:
        raise HwrError("hwr-recognize: a worker was killed; try fewer --jobs") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _reader(request: Request) -> Pipeline:
    model = load_model(Path(request.bundle))
    keeper = request.keeper()
    keep = keeper.watching(model, request.field, request.document) if keeper else None
    may_warn = not request.document

    def watch(page: Decoded, result: Result) -> None:
        nonlocal may_warn
        if keep:
            keep(page, result)
        if may_warn and page.scan and looks_like_a_page(page.scan.grey):
            remedy = "give --document" if model.document else "this model reads only crops"
            _log.warning("%s: %s; %s", printable(page.name), LOOKS_WHOLE, remedy)
            may_warn = False

    options = request.top, request.allowed, request.field, request.document, request.rotate
    pipeline = Pipeline(model, *options, watch, request.deadline)
    pipeline.expectation(request.expected)  # so that a wrong one is one error, and not one a page
    return pipeline


def _read(
    request: Request, reader: Pipeline, files: Iterable[Listed]
) -> Iterator[tuple[str, Result]]:
    for are_missing, run in groupby(files, lambda file: bool(file.error)):
        if are_missing:
            yield from ((file.name, Result(error=file.error)) for file in run)
        else:
            results = reader.of_pages(
                run, lambda x: request.reference(x.name), lambda x: x.expected, request.duplex
            )
            yield from ((file.name, result) for file, result in results)


_workers_reader = cache(_reader)


def _work(request: Request, files: list[Listed]) -> Answers:
    answers = list(_read(request, _workers_reader(request), files))
    request.keeper()  # for the counts, since a worker runs no handler at its exit
    return answers


def _set_up_worker() -> None:
    set_up_libraries()
    print_log()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    Stopping().__enter__()  # a service manager signals every process, and the parent needs time
    end_with_parent()
