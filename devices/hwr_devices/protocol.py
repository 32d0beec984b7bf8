"""What a repository and its devices say to each other. docs/formats.md describes it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import digest, is_digest, model_id
from hwr_runtime.cli.console import printable

ROLLOUT = "rollout.json"
"""The one TUF target. It names each release's manifest by hash, and that names every part."""
WAIT_ROUTE, REPORTS_ROUTE = "api/v1/wait", "api/v1/reports"
LONGEST_WAIT = 50  # seconds; proxies tend to cut a silent request at 60
LONGEST_ERROR = 1000  # characters
NAME_RULE = "up to 64 letters, digits, dots, - and _"


def is_name(text: str) -> bool:
    return re.fullmatch(r"[^\W_][\w.-]{0,63}", text, re.ASCII) is not None


@dataclass(frozen=True, kw_only=True)
class Release:
    number: int
    manifest: str
    """Its SHA-256."""
    size: int
    """The bytes of all its parts."""
    largest: int
    """The bytes of its largest part, at which any download is cut off."""

    def __post_init__(self) -> None:
        require(is_digest(self.manifest), "manifest", self.manifest, "a SHA-256")
        require(_is_number(self.number), "number", self.number, "a release's number")

    @property
    def model(self) -> str:
        return model_id(self.manifest)


@dataclass(frozen=True)
class Audience:
    """The devices of some groups, and a share of all."""

    groups: tuple[str, ...] = ()
    percent: float = 0.0

    def __post_init__(self) -> None:
        require(all(map(is_name, self.groups)), "a group", self.groups, NAME_RULE)
        require(0 <= self.percent <= 100, "percent", self.percent, "from 0 to 100")

    def includes(self, device: str, group: str | None, release: int) -> bool:
        """Each release draws other devices. A wider share keeps those of a narrower one."""
        draw = int(digest(f"{release}:{device}".encode())[:8], 16) / 16**8
        return group in self.groups or 100 * draw < self.percent

    def __str__(self) -> str:
        share = [f"{self.percent:g} % of devices"] if self.percent else []
        return " and ".join([*(f"group {group}" for group in self.groups), *share])


@dataclass(frozen=True, kw_only=True)
class Rollout:
    format: int = 1
    stable: Release | None = None
    """For every device."""
    staged: Release | None = None
    """A newer one, for the audience."""
    audience: Audience = Audience()

    def releases_for(self, device: str, group: str | None) -> list[Release]:
        """Newest first."""
        chosen = self.staged and self.audience.includes(device, group, self.staged.number)
        return [each for each in (self.staged if chosen else None, self.stable) if each]


@dataclass(frozen=True, kw_only=True)
class Report:
    """How a device stands after one attempt to update."""

    device: str
    group: str | None = None
    runtime: str
    release: int | None = None
    model: str | None = None
    error: str | None = None
    refused: int | None = None
    """The release that is itself to blame for the error."""

    def __post_init__(self) -> None:
        for key in ("device", "group", "runtime", "model"):
            value = getattr(self, key)
            require(value is None or is_name(value.replace("+", "-")), key, value, NAME_RULE)
        for key in ("release", "refused"):
            value = getattr(self, key)
            require(value is None or _is_number(value), key, value, "a release's number")
        error = self.error or ""
        fits = len(error) <= LONGEST_ERROR and error == printable(error)
        require(fits, "error", error[:40], f"one line of at most {LONGEST_ERROR} characters")


def object_path(name: str) -> str:
    return f"objects/{name}"


def rollout_path(name: str) -> str:
    return f"targets/{name}.{ROLLOUT}"


def halt_path(release: int) -> str:
    return f"halted/{release}"


def moment(when: datetime | None = None) -> str:
    """Now, unless it is given."""
    return (when or datetime.now(UTC)).strftime("%Y-%m-%dT%H:%M:%SZ")


def _is_number(value: int) -> bool:
    return 0 < value < 2**31
