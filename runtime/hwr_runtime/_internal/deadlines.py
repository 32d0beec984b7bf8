"""The time by which the present thread must answer. Slow steps ask before they begin."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_due: ContextVar[float] = ContextVar("due", default=math.inf)


class OutOfTime(Exception):
    """The next step would end after the deadline."""


@contextmanager
def until(due: float) -> Iterator[None]:
    """Set the deadline, as a value of `time.perf_counter`. Infinity lifts it."""
    token = _due.set(due)
    try:
        yield
    finally:
        _due.reset(token)


def check_time(needed: float = 0.0) -> None:
    """Raise OutOfTime unless so many seconds are left."""
    if time.perf_counter() + needed > _due.get():
        raise OutOfTime
