"""Sends a device's reports and counts to the server, and keeps them while it is away."""

import time
from collections.abc import Sequence

from hwr_devices.agent.addresses import SHORT_ANSWER
from hwr_devices.agent.counts import Left
from hwr_devices.agent.transport import Refused
from hwr_devices.agent.web import Http
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import MOST_COUNTS, REPORTS_ROUTE, Report
from hwr_runtime._internal.schema import plain, to_json

_MAX_UNSENT = 100
_BUSY = (408, 429, 500, 502, 503, 504)  # statuses that say nothing of what is at an address


class Outbox:
    """The reports that the server has not yet stored, oldest first."""

    def __init__(self) -> None:
        self.reports: list[Report] = []
        self._quiet_until, self._excuse = 0.0, ""

    def add(self, report: Report) -> None:
        """Queue a report, unless it repeats the last. Those under another name are dropped."""
        if [report] != self.reports[-1:]:
            own = [each for each in self.reports if each.device == report.device]
            self.reports = [*own, report][-_MAX_UNSENT:]

    def send(self, server: Http, counts: Sequence[Left]) -> str | None:
        """Send the reports, with the counts on the last. Return why that failed, or None.

        A report leaves the queue, and a count the disk, only once the server has stored it.
        """
        if time.monotonic() < self._quiet_until:
            return self._excuse
        try:
            while self.reports:
                batch = counts[:MOST_COUNTS] if len(self.reports) == 1 else ()
                _post(server, self.reports[0], batch)
                for each in batch:
                    each.discard()
                counts = counts[len(batch) :]
                if not (batch and counts):
                    del self.reports[0]
        except UpdateError as error:
            self._excuse = f"{error}; the report is kept for later"
            if isinstance(error, Refused):
                self._quiet_until = time.monotonic() + error.retry_after
                if error.is_final and len(self.reports) > 1:
                    del self.reports[0]  # or it would hold back all the others for ever
                    self._excuse = f"{error}; an old report is dropped"
            return self._excuse
        return None


def _post(server: Http, report: Report, counts: Sequence[Left]) -> None:
    body = plain(report) | ({"counts": [each.counts for each in counts]} if counts else {})
    try:
        server.post(REPORTS_ROUTE, to_json(body, compact=True), SHORT_ANSWER)
    except Refused as error:
        if server.is_server or error.status in _BUSY:
            raise
    if not server.is_server:
        raise UpdateError(
            f"{server.url}: takes no reports, so it seems to be a plain mirror, and is not sent "
            "the token; name the address of hwr-fleet serve with hwr-device init --server"
        )
