"""A device's home: the folder that holds its bundles, settings and state. See docs/formats.md."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from hwr_devices.agent.ownership import give_to_owner, reclaim
from hwr_devices.errors import UpdateError
from hwr_devices.protocol import NAME_RULE, Assignment, Report, is_name, moment
from hwr_devices.storage import (
    LOCK,
    PRIVATE,
    parse_versioned,
    read_file,
    taking_turns,
    versioned_json,
)
from hwr_runtime._internal.files import replacing
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.errors import HwrError, reason
from hwr_runtime.pipeline.counting import COUNTS
from hwr_runtime.pipeline.following import CURRENT, PREVIOUS

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The content of device.json, which `hwr-device init` writes."""

    format: int = 2
    name: str
    group: str | None = None
    url: str | None = None
    """The address of the repository's public folder."""
    server: str | None = None
    """The address of `hwr-fleet serve`, if `url` is a mirror."""
    token: str | None = None
    authority: str | None = None
    """PEM certificates to trust for TLS, beside the system's."""
    proxy: str | None = added_in("0.2.0", None)
    """The address of an outbound proxy, or "environment"."""
    queue: str | None = added_in("0.2.0", None)
    """The folder of a review queue whose items are moved to the server."""

    def __post_init__(self) -> None:
        require(is_name(self.name), "name", self.name, NAME_RULE)
        require(self.group is None or is_name(self.group), "group", self.group, NAME_RULE)


@dataclass(frozen=True)
class Verified:
    """When `current.hwr` was last found whole, with a stamp that any write to it would change."""

    model: str
    stamp: str
    time: str


@dataclass(frozen=True, kw_only=True)
class State:
    """The content of state.json: the last check and report, and the reports not yet sent.

    Losing it costs only those reports: the rest is found out again.
    """

    format: int = 2
    checked: str | None = None
    """When the state last changed."""
    last: Report | None = None
    unsent: tuple[Report, ...] = ()
    verified: Verified | None = added_in("0.2.0", None)  # noqa: RUF009
    assigned: Assignment | None = added_in("0.2.0", None)  # noqa: RUF009

    def group(self, settings: Settings) -> str | None:
        """Return the group that the server has put the device in, or else its own."""
        return self.assigned.group if self.assigned and settings.token else settings.group

    def release_of(self, model: str | None) -> int | None:
        """Return the release number of a model, if the last report was about that model."""
        return self.last.release if self.last and self.last.model == model else None


class Home:
    """The paths in a device's folder, and access to its settings and state."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.current, self.previous = path / CURRENT, path / PREVIOUS
        self.staged, self.parts = path / ".staged.hwr", path / "parts"
        self.anchor, self.metadata = path / "root.json", path / "metadata"
        self.settings_file, self._state_file = path / "device.json", path / "state.json"
        self.counts, self._checked = path / COUNTS, path / "checked"
        self.halts = path / "halts.json"

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Lock the home. If root does so, whatever root has left in it goes back to its owner."""
        own = [path for path in vars(self).values() if path != self.path]
        reclaim(self.path, [*own, self.path / LOCK])
        with taking_turns(self.path, UpdateError):
            reclaim(self.path, [self.path / LOCK])
            yield

    def settings(self) -> Settings:
        if _is_missing(self.settings_file):
            raise UpdateError(f"{self.path}: not a device's home; make one with hwr-device init")
        data = read_file(self.settings_file, UpdateError)
        return parse_versioned(Settings, data, self.settings_file, UpdateError)

    def state(self) -> State:
        """Read the state. A missing or unreadable file gives an empty state."""
        if _is_missing(self._state_file):
            return State()
        try:
            data = read_file(self._state_file, UpdateError)
            return parse_versioned(State, data, self._state_file, UpdateError)
        except UpdateError as error:
            _log.warning("%s; continuing without this file", error)
            return State()

    def write_settings(self, settings: Settings) -> None:
        self.write(self.settings_file, versioned_json(settings), PRIVATE)

    def write_state(self, state: State) -> None:
        """Save the state. A failure is only logged, so that a full disk can still be reported."""
        try:
            self.write(self._state_file, versioned_json(state))
        except HwrError as error:
            _log.warning("%s", error)

    def note_check(self) -> None:
        """Record the time of a check as an empty file's date, which costs the flash no write."""
        with suppress(HwrError, OSError):
            if not self._checked.exists():
                self.write(self._checked, b"")
            os.utime(self._checked)

    def last_check(self) -> str | None:
        with suppress(OSError):
            return moment(datetime.fromtimestamp(self._checked.stat().st_mtime, UTC))
        return None

    def write(self, path: Path, data: bytes, mode: int = 0o666) -> None:
        with self.replacing(path, mode) as file:
            file.write(data)

    @contextmanager
    def replacing(self, path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
        """Write a file of the home atomically, as its owner's."""
        self.make_folder(path.parent)
        with replacing(path, mode) as file:
            give_to_owner(self.path, file.fileno(), mode & 0o644)
            yield file

    def make_folder(self, path: Path) -> None:
        """Make a folder within the home, with its parents, as the owner's."""
        try:
            if path != self.path and not path.is_dir():
                self.make_folder(path.parent)
                path.mkdir()
                give_to_owner(self.path, path, 0o755)
        except OSError as error:
            raise UpdateError(f"{path}: cannot write: {reason(error)}") from error


def stamp_of(path: Path) -> str | None:
    """Return text that changes when a file is written or replaced, or None if it is missing."""
    with suppress(OSError):
        found = path.stat()
        return f"{found.st_ino}:{found.st_size}:{found.st_mtime_ns}:{found.st_ctime_ns}"
    return None


def _is_missing(path: Path) -> bool:
    """Return whether a file is surely absent. One that cannot be reached is not."""
    with suppress(OSError):
        return not path.exists()
    return False
