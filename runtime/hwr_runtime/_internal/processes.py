"""Ties a worker process's life to its parent's."""

import multiprocessing
import os
import threading
import time
from collections.abc import Callable

_POLL = 0.5  # seconds


def end_with_parent() -> None:
    """End this worker when its parent has gone, even if that was killed and could not say so."""
    first = os.getppid()

    def wait_for_adoption() -> None:
        while os.getppid() == first:
            time.sleep(_POLL)

    # multiprocessing's own workers have a handle on their parent, which works on Windows too.
    parent = multiprocessing.parent_process()
    wait = parent.join if parent and parent.sentinel is not None else wait_for_adoption
    threading.Thread(target=_end_after, args=(wait,), name="hwr-parent", daemon=True).start()


def _end_after(wait: Callable[[], None]) -> None:
    wait()
    os._exit(1)
