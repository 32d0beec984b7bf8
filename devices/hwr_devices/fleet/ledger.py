"""A repository's folder, and its private record of releases. docs/formats.md describes them.

The public folder is derived from the ledger and never trusted, so whoever can write to it cannot
get anything signed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.protocol import Audience, Release, Rollout
from hwr_devices.storage import parse_versioned, read_file, taking_turns
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import digest


@dataclass(frozen=True, kw_only=True)
class Record:
    release: Release
    published: str
    everywhere: bool
    """Whether it has been every device's."""
    halt_after: int | None = None
    restores: int | None = None
    withdrawn: bool = False
    """Whether a rollback left it."""


@dataclass(frozen=True, kw_only=True)
class History:
    records: tuple[Record, ...] = ()
    """Release n is the n-th. The last is staged unless it is `everywhere`."""
    audience: Audience = Audience()  # noqa: RUF009

    @property
    def rollout(self) -> Rollout:
        stable = next((r.release for r in reversed(self.records) if r.everywhere), None)
        if not self.records or self.records[-1].everywhere:
            return Rollout(stable=stable)
        return Rollout(stable=stable, staged=self.records[-1].release, audience=self.audience)

    @property
    def live(self) -> list[Release]:
        """Those that some device should have, newest first."""
        return [release for release in (self.rollout.staged, self.rollout.stable) if release]


@dataclass(frozen=True, kw_only=True)
class Signing:
    """A history, with the metadata that tells devices of it."""

    history: History
    version: int
    expires: str
    timestamp: str
    """The SHA-256 of timestamp.json."""


@dataclass(frozen=True, kw_only=True)
class Ledger:
    format: int = 1
    days: int
    """How long signed metadata lasts."""
    encrypted: bool
    version: int = 0
    """The highest that has been signed, even if it was never served."""
    done: Signing | None = None
    pending: Signing | None = None
    """It counts from the moment that its timestamp is public, and otherwise never."""

    @property
    def history(self) -> History:
        return self.done.history if self.done else History()


class Repository:
    def __init__(self, path: Path) -> None:
        self.path, self.public = path, path / "public"
        self.keys, self.roots, self.anchor = path / "keys", path / "roots", path / "root.json"
        self.ledger_file = path / "fleet.json"
        # In a folder of its own, so that the server need not be allowed to write beside the ledger.
        self.database = path / "devices/registry.sqlite3"
        self.timestamp = self.public / "metadata/timestamp.json"

    def ledger(self) -> Ledger:
        if not self.ledger_file.exists():
            raise FleetError(f"{self.path}: not a fleet's repository; make one with hwr-fleet init")
        data = read_file(self.ledger_file, FleetError)
        ledger = parse_versioned(Ledger, data, self.ledger_file, FleetError)
        if ledger.pending and self.serves(ledger.pending):
            return replace(ledger, done=ledger.pending, pending=None)
        return replace(ledger, pending=None)

    @contextmanager
    def changing(self) -> Iterator[Ledger]:
        """Lock the repository and give its current ledger."""
        self.ledger()  # before the lock, which would leave a file in a folder that is no repository
        with taking_turns(self.path, FleetError):
            yield self.ledger()

    def serves(self, signing: Signing) -> bool:
        with suppress(OSError):
            return digest(self.timestamp.read_bytes()) == signing.timestamp
        return False

    def write_ledger(self, ledger: Ledger) -> None:
        write_atomically(self.ledger_file, to_json(ledger))
