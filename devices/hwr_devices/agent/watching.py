"""Keeps a device up to date: checks when the server signals a change, and at intervals."""

import json
import random
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from urllib.parse import urlencode

from hwr_devices.agent.transport import Http
from hwr_devices.agent.updating import Agent, Outcome
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import LONGEST_WAIT, WAIT_ROUTE

_FIRST_RETRY, _LONGEST_RETRY = 2.0, 900.0  # seconds
_SHORTEST_ROUND = 1.0  # seconds between attempts, however often a server signals a change
_MAX_ANSWER_BYTES = 256


def watch(agent: Agent, interval: float, stop: threading.Event) -> Iterator[Outcome]:
    """Update repeatedly, and yield each attempt's outcome, until `stop` is set."""
    failures, tag = 0, _ask(agent.server, "", 0) or ""
    while not stop.is_set():
        start = time.monotonic()
        try:
            outcome = agent.update()
        except UpdateError as error:
            outcome = Outcome(str(error), failed=True)
        yield outcome
        failures = failures + 1 if outcome.failed or outcome.unsent else 0
        # A report that cannot be sent is no reason to look for releases less often.
        longest = max(interval, _LONGEST_RETRY) if outcome.failed else interval
        tag = _wait(agent.server, tag, pause(failures, interval, longest), stop)
        stop.wait(start + min(_SHORTEST_ROUND, interval) - time.monotonic())


def pause(failures: int, interval: float, longest: float) -> float:
    """Return the seconds to wait before the next attempt, after so many failures in a row.

    The back-off doubles with each failure, up to `longest`. Jitter keeps the devices of a fleet
    from all retrying at once.
    """
    backoff = min(_FIRST_RETRY, interval) * 2 ** min(failures - 1, 30)
    return (min(backoff, longest) if failures else interval) * random.uniform(0.5, 1)


def _wait(server: Http | None, tag: str, seconds: float, stop: threading.Event) -> str:
    """Wait until the server's change tag differs from `tag` or time is up, and return the tag.

    A plain web server has no tag, so the whole time is waited.
    """
    end = time.monotonic() + seconds
    while not stop.is_set() and (left := end - time.monotonic()) > 0:
        start, found = time.monotonic(), _ask(server, tag, min(left, LONGEST_WAIT))
        if found not in (None, tag):
            return found
        # A server that has given a tag before is likely to be back soon, so it is asked again.
        rest = left if found is None and not tag else random.uniform(1, 2) * _FIRST_RETRY
        stop.wait(min(start + rest, end) - time.monotonic())
    return tag


def _ask(server: Http | None, tag: str, seconds: float) -> str | None:
    """Long-poll the server for up to `seconds`, and return its change tag, or None on failure."""
    with suppress(UpdateError, ValueError, LookupError, TypeError):
        if server:
            query = urlencode({"tag": tag, "seconds": f"{seconds:.2f}"})
            found = json.loads(
                server.read(f"{WAIT_ROUTE}?{query}", _MAX_ANSWER_BYTES, wait=seconds)
            )["tag"]
            return ascii(found).strip("'")
    return None
