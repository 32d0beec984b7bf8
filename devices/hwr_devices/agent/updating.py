"""Makes one attempt to bring a device up to date, and reports the outcome to the server."""

import logging
from contextlib import suppress
from dataclasses import dataclass, replace

from hwr_devices.agent.activation import activate, recover, tidy
from hwr_devices.agent.home import Home, State
from hwr_devices.agent.staging import stage
from hwr_devices.agent.transport import Http, Refused, Source
from hwr_devices.agent.trust import fetch_rollout
from hwr_devices.errors import ReleaseError, UpdateError
from hwr_devices.protocol import LONGEST_ERROR, REPORTS_ROUTE, Release, Report, halt_path, moment
from hwr_devices.storage import taking_turns
from hwr_runtime._internal.schema import to_json
from hwr_runtime.cli import console
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.version import __version__

_MAX_UNSENT_REPORTS = 100
_SHORT_ANSWER = 4096  # the most bytes read of a halt file or of the reply to a report

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Outcome:
    """The result of one attempt to update, for printing."""

    message: str
    failed: bool = False
    unsent: str | None = None
    """Why the report could not be sent, if it could not."""


class Agent:
    """Updates one device, from the addresses in its settings or from `source` if that is given."""

    def __init__(self, home: Home, timeout: float, source: Source | None = None) -> None:
        self._home, self._settings = home, home.settings()
        url, server, token = self._settings.url, self._settings.server, self._settings.token
        authority, address = self._settings.authority, server or url
        self.server = Http(address, token, authority, timeout) if address else None
        self._source: Source
        if source:
            self._source = source
        elif url:  # the token is never sent to a mirror
            self._source = Http(url, None if server else token, authority, timeout)
        else:
            raise UpdateError(f"{home.path}: has no URL; give --from DIR, or init it with --url")
        self._now = Report(device=self._settings.name, runtime=__version__)
        self._unsent: list[Report] = []

    def update(self) -> Outcome:
        """Install the device's release and report it. A failed attempt is returned, not raised."""
        with taking_turns(self._home.path, UpdateError):
            state = self._home.state()
            self._unsent = list(state.unsent) or self._unsent
            self._now = replace(state.last or self._now, error=None, refused=None)
            try:
                outcome = Outcome(self._attempt(state))
            except HwrError as error:
                outcome = self._failed(str(error))
            except (OSError, MemoryError) as error:
                outcome = self._failed(f"{self._home.path}: {reason(error)}")
            tidy(self._home, parts=False)
            self._queue(self._now)
            if self._unsent and self._now != state.last:
                self._store()  # first, in case the process is killed while sending
            outcome = replace(outcome, unsent=self._send())
            self._store()
        return outcome

    def _attempt(self, state: State) -> str:
        tidy(self._home, parts=False)
        model, damage = recover(self._home)
        self._now = Report(
            device=self._settings.name,
            group=self._settings.group,
            runtime=__version__,
            release=state.release_of(model),
            model=model,
        )
        if damage:
            _log.warning("%s", damage)
            self._queue(replace(self._now, error=_one_line(damage)))
        rollout = fetch_rollout(self._home, self._source)
        releases = rollout.releases_for(self._settings.name, self._settings.group)
        return (
            self._install_first_usable(releases)
            if releases
            else self._kept("nothing is released to this device")
        )

    def _install_first_usable(self, releases: list[Release], passed_over: bool = False) -> str:
        """Install the first release that is not halted and works here, and return a message.

        If a release does not work, its ReleaseError is raised even when an earlier one is
        installed. `passed_over` means that a newer release was skipped, so its downloaded parts are
        kept.
        """
        release, *earlier = releases
        try:
            done = "up to date" if release.model == self._now.model else self._install(release)
        except ReleaseError:
            if earlier:
                with suppress(UpdateError):  # the first failure is the one to report
                    self._install_first_usable(earlier, passed_over=True)
            self._now = replace(self._now, refused=release.number)
            raise
        if not done:
            note = f"release {release.number} is halted"
            return (
                f"{self._install_first_usable(earlier, True)}; {note}"
                if earlier
                else self._kept(note)
            )
        self._now = replace(self._now, release=release.number, model=release.model)
        tidy(self._home, parts=not passed_over)
        return f"release {release.number}, model {release.model}: {done}"

    def _install(self, release: Release) -> str | None:
        """Stage and activate a release, and return a message. Return None if it is halted."""
        if self._is_halted(release):
            return None
        fetched = stage(self._home, self._source, release)
        if self._is_halted(release):  # it may have been halted during a slow download
            return None
        activate(self._home, keep_current=self._now.model is not None)
        return f"installed; fetched {fetched.parts} parts, {console.size(fetched.size)}"

    def _is_halted(self, release: Release) -> bool:
        try:
            self._source.read(halt_path(release.number), _SHORT_ANSWER)
        except Refused as error:
            if error.is_absent:
                return False
            raise
        return True

    def _failed(self, cause: str) -> Outcome:
        self._now = replace(self._now, error=_one_line(cause))
        return Outcome(self._kept(_one_line(cause)), failed=True)

    def _kept(self, why: str) -> str:
        """Return the message for an attempt that leaves the model as it is."""
        model = self._now.model
        return f"{why}; the device " + (f"keeps model {model}" if model else "has no model")

    def _queue(self, report: Report) -> None:
        """Queue a report, unless the device cannot report or it repeats the last one queued."""
        if self.server and self._settings.token and [report] != self._unsent[-1:]:
            own = [each for each in self._unsent if each.device == report.device]
            self._unsent = [*own, report][-_MAX_UNSENT_REPORTS:]

    def _store(self) -> None:
        self._home.write_state(State(checked=moment(), last=self._now, unsent=tuple(self._unsent)))

    def _send(self) -> str | None:
        """Send the queued reports, oldest first. Return why that failed, or None.

        A report leaves the queue only once the server has stored it.
        """
        try:
            while self.server and self._unsent:
                self.server.read(REPORTS_ROUTE, _SHORT_ANSWER, body=to_json(self._unsent[0]))
                del self._unsent[0]
        except UpdateError as error:
            return f"{error}; the report is kept for later"
        return None


def _one_line(text: str) -> str:
    return console.printable(text)[:LONGEST_ERROR]
