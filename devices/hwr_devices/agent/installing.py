"""Installs the newest release that a device may have: one that is not halted, and works here."""

import time
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from hwr_devices.agent.activation import activate, tidy
from hwr_devices.agent.addresses import Addresses
from hwr_devices.agent.halts import Halts
from hwr_devices.agent.home import Home, Verified
from hwr_devices.agent.staging import stage
from hwr_devices.agent.trial import Limits, try_bundle
from hwr_devices.errors import ReleaseError, UpdateError
from hwr_devices.protocol import Release
from hwr_runtime.cli import console

_TRY_AGAIN = 86400  # seconds before a release that failed here is staged and tried again

Refusals = dict[Release, tuple[float, str]]
"""When each release last failed on this device, and why."""


@dataclass
class Installation:
    """One attempt. Its last three fields say what came of it, even if it raised."""

    home: Home
    addresses: Addresses
    halts: Halts
    limits: Limits
    refusals: Refusals
    withdrawn: Collection[str]
    current: Verified | None
    release: int | None
    refused: int | None = None

    def run(self, releases: list[Release], passed_over: bool = False) -> str:
        """Install the first usable one of the releases, and return a message.

        If a release does not work, its ReleaseError is raised even when an earlier one is
        installed. `passed_over` means that a newer one was skipped, so its parts are kept.
        """
        if not releases:
            return keeping(self.current, "nothing is released to this device")
        release, *earlier = releases
        try:
            is_current = self.current and self.current.model == release.model
            done = "up to date" if is_current else self._install(release)
        except ReleaseError:
            with suppress(UpdateError):  # the first failure is the one to report
                self.run(earlier, passed_over=True)
            self.refused = release.number
            raise
        if not done:
            note = f"release {release.number} is halted"
            return f"{self.run(earlier, True)}; {note}" if earlier else keeping(self.current, note)
        self.release = release.number
        tidy(self.home, parts=not passed_over)
        return f"release {release.number}, model {release.model}: {done}"

    def _install(self, release: Release) -> str | None:
        """Stage, try and activate a release, and return a message. Return None if it is halted."""
        if self.halts.stands(release, self.addresses):
            self.refusals.pop(release, None)  # if it is resumed, it deserves another try
            return None
        if (refusal := self.refusals.get(release)) and time.monotonic() < refusal[0] + _TRY_AGAIN:
            raise ReleaseError(refusal[1])
        try:
            fetched = stage(self.home, self.addresses.source, release)
            try_bundle(self.home.staged, f"release {release.number}", self.limits)
        except ReleaseError as error:
            self.refusals[release] = time.monotonic(), str(error)
            raise
        if self.halts.stands(release, self.addresses):  # it may have come during a slow download
            return None
        is_worth_keeping = self.current is not None and self.current.model not in self.withdrawn
        self.current = activate(self.home, release.model, is_worth_keeping)
        return f"installed; fetched {fetched.parts} parts, {console.size(fetched.size)}"


def keeping(current: Verified | None, why: str) -> str:
    """Return the message for an attempt that leaves the model as it is."""
    return f"{why}; the device " + (f"keeps model {current.model}" if current else "has no model")
