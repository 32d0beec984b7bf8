"""Keeps work that grows with the fleet to a small share of the server's time."""

import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

T = TypeVar("T")

_REST = 10  # times as long as the work took
_CHEAP = 0.02  # seconds of processor time; such work is never put off


class Rationed(Generic[T]):
    """Calls a function, or gives its last result if it is costly and has only just run."""

    def __init__(self, work: Callable[[], T]) -> None:
        self._work, self._lock, self._due = work, threading.Lock(), 0.0
        self._result: T

    def __call__(self) -> T:
        with self._lock:
            if time.monotonic() >= self._due:
                start, self._result = time.thread_time(), self._work()
                if (cost := time.thread_time() - start) > _CHEAP:
                    self._due = time.monotonic() + _REST * cost
            return self._result
