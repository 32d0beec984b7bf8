"""Reads any number of files in order, holding only a few at a time."""

import multiprocessing
import signal
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import cv2

from hwr_runtime.errors import HwrError
from hwr_runtime.images.folders import find_images
from hwr_runtime.recognizer import Recognizer
from hwr_runtime.results import Result

Answers: TypeAlias = list[tuple[str, Result]]

_CHUNK = 16  # files for one task
_AHEAD = 3  # tasks for each worker


@dataclass(frozen=True)
class Request:
    bundle: str
    top: int
    allowed: tuple[str, ...] | None


def read_all(request: Request, names: Sequence[str], jobs: int) -> Iterator[tuple[str, Result]]:
    """names: files and folders. With several jobs, each is a process that loads the bundle."""
    files = _files(names)
    if jobs == 1:
        recognizer = Recognizer.load(request.bundle)
        for file in files:
            yield from _read(recognizer, request, [file])
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _set_up_worker)
    pending: deque[Future[Answers]] = deque()
    try:
        while (chunk := list(islice(files, _CHUNK))) or pending:
            pending += [pool.submit(_work, request, chunk)] if chunk else []
            if not chunk or len(pending) >= _AHEAD * jobs:
                yield from pending.popleft().result()
    except BrokenProcessPool as error:
        raise HwrError("hwr-recognize: a worker was killed; try fewer --jobs") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _files(names: Iterable[str]) -> Iterator[tuple[str, bool]]:
    """Each with whether it is an empty folder instead."""
    for name in names:
        found = None
        for found in map(str, find_images(Path(name))) if Path(name).is_dir() else [name]:
            yield found, False
        if found is None:
            yield name, True


def _read(recognizer: Recognizer, request: Request, files: list[tuple[str, bool]]) -> Answers:
    return [
        (name, result)
        for name, is_empty in files
        for result in (
            [Result(error=f"{name}: folder has no images")]
            if is_empty
            else recognizer.recognize_pages(name, request.top, request.allowed)
        )
    ]


_load_once = cache(Recognizer.load)


def _work(request: Request, files: list[tuple[str, bool]]) -> Answers:
    return _read(_load_once(request.bundle), request, files)


def _set_up_worker() -> None:
    cv2.setNumThreads(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
