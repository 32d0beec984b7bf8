"""A device's home: the folder that holds its bundles, settings and state. See docs/formats.md."""

import logging
from dataclasses import dataclass
from pathlib import Path

from hwr_devices.errors import UpdateError
from hwr_devices.protocol import NAME_RULE, Report, is_name
from hwr_devices.storage import PRIVATE, parse_versioned, read_file
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import require, to_json
from hwr_runtime.errors import HwrError
from hwr_runtime.reading.following import CURRENT, PREVIOUS

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The content of device.json, which `hwr-device init` writes."""

    format: int = 1
    name: str
    group: str | None = None
    url: str | None = None
    """The address of the repository's public folder."""
    server: str | None = None
    """The address of `hwr-fleet serve`, if `url` is a mirror."""
    token: str | None = None
    authority: str | None = None
    """PEM certificates to trust for TLS, in place of the system's."""

    def __post_init__(self) -> None:
        require(is_name(self.name), "name", self.name, NAME_RULE)
        require(self.group is None or is_name(self.group), "group", self.group, NAME_RULE)


@dataclass(frozen=True, kw_only=True)
class State:
    """The content of state.json: the last check and report, and the reports not yet sent.

    It is only for reporting. What is installed is always read from the bundle itself.
    """

    format: int = 1
    checked: str | None = None
    last: Report | None = None
    unsent: tuple[Report, ...] = ()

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

    def settings(self) -> Settings:
        if not self.settings_file.exists():
            raise UpdateError(f"{self.path}: not a device's home; make one with hwr-device init")
        data = read_file(self.settings_file, UpdateError)
        return parse_versioned(Settings, data, self.settings_file, UpdateError)

    def state(self) -> State:
        """Read the state. A missing or unreadable file gives an empty state."""
        if not self._state_file.exists():
            return State()
        try:
            data = read_file(self._state_file, UpdateError)
            return parse_versioned(State, data, self._state_file, UpdateError)
        except UpdateError as error:
            _log.warning("%s; continuing without this file", error)
            return State()

    def write_settings(self, settings: Settings) -> None:
        write_atomically(self.settings_file, to_json(settings), PRIVATE)

    def write_state(self, state: State) -> None:
        """Save the state. A failure is only logged, so that a full disk can still be reported."""
        try:
            write_atomically(self._state_file, to_json(state))
        except HwrError as error:
            _log.warning("%s", error)
