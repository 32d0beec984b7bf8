"""Runs work in parallel with a progress bar. Results do not depend on the number of workers."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import TypeVar

import cv2
import numpy as np
from joblib import Parallel, delayed
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import ThreadpoolController

from hwr_runtime._internal.processes import end_with_parent

T = TypeVar("T")
R = TypeVar("R")

_end_with_parent = cache(end_with_parent)  # once in each worker


def seeded(*keys: object) -> np.random.Generator:
    """Return a random generator seeded by the keys, so that the order of work never matters."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(keys).encode()).digest()))


def in_parallel(
    work: Callable[[T], R], items: Sequence[T], jobs: int, title: str, batch: int | None = None
) -> Iterator[R]:
    """Apply `work` to each item in parallel, and yield the results in the items' order.

    `jobs` is the number of processes, or -1 for one per core. Inside `on_cluster`, the work goes to
    the cluster. `title` labels the progress bar, and `batch` is how many items a worker gets at
    once.
    """
    jobs = jobs if len(items) > 1 else 1
    parallel = Parallel(n_jobs=jobs, return_as="generator", batch_size=batch or "auto")
    results = parallel(delayed(_on_one_thread)(work, item, os.getpid()) for item in items)
    return with_progress(results, len(items), title)


def with_progress(items: Iterable[T], total: int, title: str) -> Iterator[T]:
    """Yield the items, showing a progress bar on stderr if that is a terminal."""
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(
        *columns, console=console, disable=not console.is_terminal, redirect_stdout=False
    ) as progress:
        yield from progress.track(items, total, description=title)


def _on_one_thread(work: Callable[[T], R], item: T, caller: int) -> R:
    if os.getppid() == caller:
        _end_with_parent()
    # BLAS and OpenMP round differently with another number of threads, and multi-threaded workers
    # would compete for the cores.
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with _thread_pools().limit(limits=1):
            return work(item)
    finally:
        cv2.setNumThreads(threads)


@cache
def _thread_pools() -> ThreadpoolController:
    import sklearn.cluster  # noqa: F401  (a controller sees only the libraries loaded so far)

    return ThreadpoolController()
