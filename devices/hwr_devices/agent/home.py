"""A device's folder. docs/formats.md describes it."""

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
    format: int = 1
    name: str
    group: str | None = None
    url: str | None = None
    """Of the public folder."""
    server: str | None = None
    """Of `hwr-fleet serve`, where that is elsewhere."""
    token: str | None = None
    authority: str | None = None
    """PEM certificates to trust for TLS, in place of the system's."""

    def __post_init__(self) -> None:
        require(is_name(self.name), "name", self.name, NAME_RULE)
        require(self.group is None or is_name(self.group), "group", self.group, NAME_RULE)


@dataclass(frozen=True, kw_only=True)
class State:
    """Only for telling people. What is installed is always read from the bundle itself."""

    format: int = 1
    checked: str | None = None
    last: Report | None = None
    unsent: tuple[Report, ...] = ()

    def release_of(self, model: str | None) -> int | None:
        return self.last.release if self.last and self.last.model == model else None


class Home:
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
        if not self._state_file.exists():
            return State()
        try:
            data = read_file(self._state_file, UpdateError)
            return parse_versioned(State, data, self._state_file, UpdateError)
        except UpdateError as error:
            _log.warning("%s; going on without it", error)
            return State()

    def write_settings(self, settings: Settings) -> None:
        write_atomically(self.settings_file, to_json(settings), PRIVATE)

    def write_state(self, state: State) -> None:
        """A full disk must not keep the device from reporting that it is full."""
        try:
            write_atomically(self._state_file, to_json(state))
        except HwrError as error:
            _log.warning("%s", error)
