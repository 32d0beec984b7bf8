"""Lets a command finish the images that it has begun when it is sent SIGTERM."""

import os
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

TERMINATED = 128 + signal.SIGTERM
"""The exit code that a shell would give."""
_GRACE = 5  # seconds


class Stopping:
    """Notes SIGTERM instead of dying of it. A second one ends the process, as does a long delay.

    `on_signal` is called at the signal, and `at_last` if the process has to be ended after all.
    """

    def __init__(
        self, on_signal: Callable[[], object] = bool, at_last: Callable[[], object] = bool
    ) -> None:
        self.is_asked, self._on_signal, self._at_last = False, on_signal, at_last
        self._timer = threading.Timer(_GRACE, self._end)
        self._timer.daemon = True
        self._before = signal.getsignal(signal.SIGTERM)

    def __enter__(self) -> Self:
        with suppress(ValueError):  # only the main thread can handle signals
            signal.signal(signal.SIGTERM, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        with suppress(ValueError, TypeError):
            signal.signal(signal.SIGTERM, self._before)

    def _note(self, *_: object) -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        self.is_asked = True
        self._on_signal()
        self._timer.start()

    def _end(self) -> None:
        self._at_last()
        os._exit(TERMINATED)
