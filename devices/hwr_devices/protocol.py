"""The messages and paths that a repository and its devices share. See docs/formats.md."""

import ipaddress
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import digest, is_digest, model_id
from hwr_runtime.cli.console import printable

ROLLOUT = "rollout.json"
"""The only TUF target. It gives the hash of each release's manifest, which gives every part's."""
WITHDRAWN = "withdrawn"
"""The key, in that target's `custom` data, of the models that no device may fall back on."""
TIMESTAMP = "metadata/timestamp.json"
WAIT_ROUTE, REPORTS_ROUTE, GROUP_ROUTE = "api/v1/wait", "api/v1/reports", "api/v1/group"
QUEUE_ROUTE = "api/v1/queue"
LARGEST_ITEM = 16_000_000  # bytes of a queue's item with its image
MOST_COUNTS = 50  # runs in one report
LONGEST_WAIT = 50  # seconds; proxies tend to cut a silent request at 60
LONGEST_ERROR = 1000  # characters
NAME_RULE = "up to 64 letters, digits, dots, - and _"


def is_name(text: str) -> bool:
    """Return whether the text is a valid name for a device or a group."""
    return re.fullmatch(r"[^\W_][\w.-]{0,63}", text, re.ASCII) is not None


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


@dataclass(frozen=True, kw_only=True)
class Release:
    """A published bundle, identified by its number and by the hash of its manifest."""

    number: int
    manifest: str
    """The manifest's SHA-256."""
    size: int
    """The total size of its parts, in bytes."""
    largest: int
    """The size of its largest part, in bytes. The download of any part is cut off at this size."""

    def __post_init__(self) -> None:
        require(is_digest(self.manifest), "manifest", self.manifest, "a SHA-256")
        require(_is_number(self.number), "number", self.number, "a release number")

    @property
    def model(self) -> str:
        return model_id(self.manifest)


@dataclass(frozen=True)
class Audience:
    """The devices that get a staged release: those in some groups, plus a percentage of all."""

    groups: tuple[str, ...] = ()
    percent: float = 0.0

    def __post_init__(self) -> None:
        require(all(map(is_name, self.groups)), "a group", self.groups, NAME_RULE)
        require(0 <= self.percent <= 100, "percent", self.percent, "from 0 to 100")

    def includes(self, device: str, group: str | None, release: int) -> bool:
        """Return whether a device gets this staged release.

        Each release samples different devices. Raising the percentage keeps those already included.
        """
        draw = int(digest(f"{release}:{device}".encode())[:8], 16) / 16**8
        return group in self.groups or 100 * draw < self.percent

    def __str__(self) -> str:
        share = [f"{self.percent:g} % of devices"] if self.percent else []
        return " and ".join([*(f"group {group}" for group in self.groups), *share])


@dataclass(frozen=True, kw_only=True)
class Rollout:
    """The content of rollout.json: which release each device should have."""

    format: int = 1
    stable: Release | None = None
    """The release for every device."""
    staged: Release | None = None
    """A newer release, for the audience only."""
    audience: Audience = Audience()

    def releases_for(self, device: str, group: str | None) -> list[Release]:
        """Return the releases that a device may install, newest first."""
        chosen = self.staged and self.audience.includes(device, group, self.staged.number)
        return [each for each in (self.staged if chosen else None, self.stable) if each]


@dataclass(frozen=True, kw_only=True)
class Report:
    """A device's state after one attempt to update, as it is sent to the server."""

    device: str
    group: str | None = None
    runtime: str
    release: int | None = None
    model: str | None = None
    error: str | None = None
    refused: int | None = None
    """The number of the release that caused the error, if the release itself was at fault."""

    def __post_init__(self) -> None:
        for key in ("device", "group", "runtime", "model"):
            value = getattr(self, key)
            require(value is None or is_name(value.replace("+", "-")), key, value, NAME_RULE)
        for key in ("release", "refused"):
            value = getattr(self, key)
            require(value is None or _is_number(value), key, value, "a release number")
        error = self.error or ""
        fits = len(error) <= LONGEST_ERROR and error == printable(error)
        require(fits, "error", error[:40], f"one line of at most {LONGEST_ERROR} characters")


@dataclass(frozen=True)
class Assignment:
    """The group that the operator has put a device in, which overrides the device's own."""

    group: str | None = None

    def __post_init__(self) -> None:
        require(self.group is None or is_name(self.group), "group", self.group, NAME_RULE)


def object_path(name: str) -> str:
    """Return the path, in the public folder, of the part whose SHA-256 is `name`."""
    return f"objects/{name}"


def rollout_path(name: str) -> str:
    """Return the path, in the public folder, of the rollout whose SHA-256 is `name`."""
    return f"targets/{name}.{ROLLOUT}"


def halt_path(release: int) -> str:
    """Return the path, in the public folder, of the file that marks a release as halted."""
    return f"halted/{release}"


def now() -> datetime:
    return datetime.now(UTC)


def moment(when: datetime | None = None) -> str:
    """Format a UTC time in ISO 8601. The default is the current time."""
    return (when or now()).strftime("%Y-%m-%dT%H:%M:%SZ")


def _is_number(value: int) -> bool:
    return 0 < value < 2**31
