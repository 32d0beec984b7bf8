"""Makes one attempt to bring a device up to date, and reports the outcome to the server.

The steps: check the model in use (`activation`), verify what is released (`trust`), install it
(`installing`), and report (`reporting`). An attempt that finds nothing new writes nothing.
"""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwr_devices.agent.activation import recover, replace_withdrawn_spare, tidy
from hwr_devices.agent.addresses import Addresses
from hwr_devices.agent.counts import collect, open_drop_box
from hwr_devices.agent.halts import Halts
from hwr_devices.agent.home import Home, State
from hwr_devices.agent.installing import Installation, Refusals, keeping
from hwr_devices.agent.reporting import Outbox
from hwr_devices.agent.transport import Refused, Source
from hwr_devices.agent.trial import Limits
from hwr_devices.agent.trust import fetch_rollout
from hwr_devices.protocol import LONGEST_ERROR, Report, moment
from hwr_runtime.cli import console
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.version import __version__

if TYPE_CHECKING:
    from hwr_devices.agent.uploading import Uploader

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Outcome:
    """The result of one attempt to update, for printing and for timing the next."""

    message: str
    failed: bool = False
    unsent: str | None = None
    """Why the report could not be sent, if it could not."""
    queue_warning: str | None = None
    """Why the review queue was not all sent, if it is to be."""
    is_behind: bool = False
    """Whether the server has signed something that the mirror does not have yet."""
    retry_after: float = field(default=0, compare=False)
    """The seconds for which the source has asked to be left alone."""


class Agent:
    """Updates one device, from the addresses in its settings or from `folder` if that is given."""

    def __init__(
        self, home: Home, timeout: float, folder: Source | None = None, limits: Limits | None = None
    ) -> None:
        self.home, self._timeout, self._folder = home, timeout, folder
        self._settings, self._limits = home.settings(), limits or Limits()
        self.addresses = Addresses(home, self._settings, timeout, folder)
        self._outbox, self._refusals, self._halts = Outbox(), Refusals(), Halts(home)
        self._uploader: Uploader | None = None
        self._state = self._stored = State()

    def update(self, has_news: bool = True) -> Outcome:
        """Install the device's release and report it. A failed attempt is returned, not raised.

        Without `has_news`, the server is known to have changed nothing since the last attempt.
        """
        with self.home.changing():
            if (settings := self.home.settings()) != self._settings:
                self.addresses = Addresses(self.home, settings, self._timeout, self._folder)
                self._settings, has_news = settings, True
            self._state = self._stored = self.home.state()
            self._outbox.reports = list(self._state.unsent) or self._outbox.reports
            self._note(error=None, refused=None)
            try:
                outcome = Outcome(self._attempt(has_news))
            except HwrError as error:
                wait = error.retry_after if isinstance(error, Refused) else 0
                outcome = replace(self._failed(str(error)), retry_after=wait)
            except (OSError, MemoryError) as error:
                outcome = self._failed(f"{self.home.path}: {reason(error)}")
            tidy(self.home, parts=False)
            if has_news and self.addresses.is_source_behind(self.home):
                message = f"{outcome.message}; the server has something newer"
                outcome = replace(outcome, message=message, is_behind=True)
            outcome = replace(outcome, unsent=self._report())
        return replace(outcome, queue_warning=self._send_queue(is_reachable=not outcome.unsent))

    def _attempt(self, has_news: bool) -> str:
        tidy(self.home, parts=False)
        open_drop_box(self.home)
        self._check_model()
        rollout, withdrawn = fetch_rollout(self.home, self.addresses.source)
        if has_news or rollout.audience.groups:
            assigned = self.addresses.assignment(self._state.assigned)
            self._state = replace(self._state, assigned=assigned)
        last = self._note()
        work = Installation(
            self.home,
            self.addresses,
            self._halts,
            self._limits,
            self._refusals,
            withdrawn,
            self._state.verified,
            last.release,
        )
        try:
            return work.run(rollout.releases_for(last.device, last.group))
        finally:
            self._state = replace(self._state, verified=work.current)
            model = work.current.model if work.current else None
            self._note(release=work.release, model=model, refused=work.refused)
            replace_withdrawn_spare(self.home, model, withdrawn)

    def _check_model(self) -> None:
        verified, damage = recover(self.home, self._state.verified)
        self._state = replace(self._state, verified=verified)
        model = verified.model if verified else None
        last = self._note(release=self._state.release_of(model), model=model)
        if damage:
            _log.warning("%s", damage)
            self._queue(replace(last, error=_one_line(damage)))

    def _failed(self, cause: str) -> Outcome:
        self._note(error=_one_line(cause))
        return Outcome(keeping(self._state.verified, _one_line(cause)), failed=True)

    def _note(self, **changes: Any) -> Report:
        """Change the report of this attempt, and return it."""
        name, group = self._settings.name, self._state.group(self._settings)
        last = self._state.last or Report(device=name, runtime=__version__)
        last = replace(last, device=name, group=group, runtime=__version__, **changes)
        self._state = replace(self._state, last=last)
        return last

    def _queue(self, report: Report) -> None:
        if self.addresses.server and self._settings.token:
            self._outbox.add(report)

    def _report(self) -> str | None:
        """Send what is waiting, and save the state. Return why sending failed, or None."""
        self._queue(self._note())
        if self._state.last != self._stored.last:
            self._store()  # first, in case the process is killed while sending
        counts, server = collect(self.home), self.addresses.server
        unsent = self._outbox.send(server, counts) if server and self._settings.token else None
        self._store()
        self.home.note_check()
        return unsent

    def _send_queue(self, is_reachable: bool) -> str | None:
        if not (self._settings.queue and self.addresses.server):
            return None
        from hwr_devices.agent.uploading import Uploader  # only a queue needs SQLite

        self._uploader = self._uploader or Uploader()
        return self._uploader.send(Path(self._settings.queue), self.addresses.server, is_reachable)

    def _store(self) -> None:
        state = replace(self._state, unsent=tuple(self._outbox.reports))
        if state != self._stored:
            self._state = self._stored = replace(state, checked=moment())
            self.home.write_state(self._stored)


def _one_line(text: str) -> str:
    return console.printable(text)[:LONGEST_ERROR]
