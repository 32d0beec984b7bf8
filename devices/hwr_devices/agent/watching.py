"""Keeps a device up to date: checks when the server signals a change, and at intervals."""

import json
import math
import random
import threading
import time
from collections.abc import Callable, Iterator
from urllib.parse import urlencode

from hwr_devices.agent.home import stamp_of
from hwr_devices.agent.transport import Refused
from hwr_devices.agent.updating import Agent, Outcome
from hwr_devices.agent.web import Http
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import LONGEST_WAIT, WAIT_ROUTE

_FIRST_RETRY, _LONGEST_RETRY = 2.0, 900.0  # seconds
_MIRROR_RETRY = 60.0  # the most seconds between looks at a mirror that is behind the server
_SHORTEST_ROUND = 1.0  # seconds between attempts, however often a server signals a change
_MAX_ANSWER_BYTES = 256


def watch(agent: Agent, interval: float, stop: threading.Event) -> Iterator[Outcome]:
    """Update repeatedly, and yield each attempt's outcome, until `stop` is set.

    A change to the device's settings starts an attempt at once.
    """

    def is_over() -> bool:
        return stop.is_set() or stamp_of(agent.home.settings_file) != settings

    bell, setbacks, has_news = _Bell(agent.addresses.server), 0, True
    while not stop.is_set():
        start, settings = time.monotonic(), stamp_of(agent.home.settings_file)
        try:
            outcome = agent.update(has_news)
        except UpdateError as error:
            outcome = Outcome(str(error), failed=True)
        yield outcome
        is_unfinished = outcome.failed or outcome.is_behind
        setbacks = setbacks + 1 if is_unfinished or outcome.unsent else 0
        # A report that cannot be sent is no reason to look for releases less often.
        longest = max(interval, _LONGEST_RETRY) if outcome.failed else interval
        longest = min(interval, _MIRROR_RETRY) if outcome.is_behind else longest
        _sleep(outcome.retry_after, is_over)
        if bell.server is not agent.addresses.server:
            bell, has_rung = _Bell(agent.addresses.server), True
        else:
            has_rung = bell.wait(pause(setbacks, interval, longest), is_over)
        setbacks = 0 if has_rung else setbacks
        has_news = has_rung or is_unfinished or bell.failures > 0
        stop.wait(start + min(_SHORTEST_ROUND, interval) - time.monotonic())


def pause(failures: int, interval: float, longest: float) -> float:
    """Return the seconds to wait before the next attempt, after so many failures in a row.

    The back-off doubles with each failure, up to `longest`. Jitter keeps the devices of a fleet
    from all retrying at once.
    """
    backoff = min(_FIRST_RETRY, interval) * 2 ** min(failures - 1, 30)
    return (min(backoff, longest) if failures else interval) * random.uniform(0.5, 1)


class _Bell:
    """Long-polls the server's change tag, and backs off while the server does not give one."""

    def __init__(self, server: Http | None) -> None:
        self.server, self.failures = server, 0
        self._tag, self._not_before = "", 0.0
        self._ask(0, bool)

    def wait(self, seconds: float, is_over: Callable[[], bool]) -> bool:
        """Wait for the tag to change, for at most `seconds`, and return whether it did."""
        end, tag = time.monotonic() + seconds, self._tag
        while self._tag == tag:
            _sleep(min(self._not_before, end) - time.monotonic(), is_over)
            if is_over() or (left := end - time.monotonic()) <= 0:
                return False
            self._ask(min(left, LONGEST_WAIT), is_over)
        return True

    def _ask(self, seconds: float, is_over: Callable[[], bool]) -> None:
        if not self.server:
            self._not_before = math.inf
            return
        start, query = time.monotonic(), urlencode({"tag": self._tag, "seconds": f"{seconds:.2f}"})
        try:
            answer = self.server.poll(f"{WAIT_ROUTE}?{query}", _MAX_ANSWER_BYTES, seconds, is_over)
            self._tag = ascii(json.loads(answer)["tag"]).strip("'")
            self.failures, self._not_before = 0, start + min(seconds, _FIRST_RETRY)
        except (UpdateError, ValueError, LookupError, TypeError) as error:
            self.failures += 1
            asked = error.retry_after if isinstance(error, Refused) else 0
            backoff = pause(self.failures, _FIRST_RETRY, _LONGEST_RETRY)
            self._not_before = time.monotonic() + asked + backoff


def _sleep(seconds: float, is_over: Callable[[], bool]) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0 and not is_over():
        time.sleep(min(left, _SHORTEST_ROUND))
