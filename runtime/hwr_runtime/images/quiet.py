"""Keeps OpenCV's decoders from printing to the stderr of the program that uses hwr."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import cv2

OPENCV_LOG: Any = getattr(cv2.utils, "logging", cv2)  # it has moved between versions
SILENT = 0

_lock = threading.Lock()
_levels: list[int] = []  # one for each thread that is decoding; the first is the host's own


@contextmanager
def quietly() -> Iterator[None]:
    """Silence OpenCV's log, which is one for the process, until the last such block ends."""
    with _lock:
        _levels.append(OPENCV_LOG.getLogLevel())
        OPENCV_LOG.setLogLevel(SILENT)
    try:
        yield
    finally:
        with _lock:
            OPENCV_LOG.setLogLevel(_levels.pop())
