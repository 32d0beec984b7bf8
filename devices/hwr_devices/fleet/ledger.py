"""A repository's folder, and its ledger: the private record of releases. See docs/formats.md.

The public folder is derived from the ledger and never trusted, so someone who can write to it
cannot get anything signed.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.permissions import store
from hwr_devices.protocol import TIMESTAMP, Audience, Release, Rollout
from hwr_devices.storage import parse_versioned, read_file, taking_turns, versioned_json
from hwr_runtime._internal.releases import added_in
from hwr_runtime.bundle.manifest import digest

_WITHDRAWN_LISTED = 20  # the latest, since every device fetches the list with each release


@dataclass(frozen=True, kw_only=True)
class Record:
    """The ledger's entry for one release."""

    release: Release
    published: str
    everywhere: bool
    """Whether it was ever released to every device, and not only staged."""
    halt_after: int | None = None
    """How many devices must refuse it to halt it. None for the default."""
    restores: int | None = None
    """For a rollback, the number of the release that it restores."""
    withdrawn: bool = False
    """Whether a rollback withdrew it."""
    pruned: bool = added_in("0.2.0", False)
    """Whether its files have been deleted."""


@dataclass(frozen=True, kw_only=True)
class History:
    """Every release so far, and the audience of the staged one."""

    records: tuple[Record, ...] = ()
    """Oldest first. The last is staged unless it is marked `everywhere`."""
    audience: Audience = Audience()  # noqa: RUF009
    skips_to: int = added_in("0.2.0", 0)
    """After a restore, the lowest number that no lost release can have had."""

    @property
    def next_number(self) -> int:
        return max(self.records[-1].release.number + 1 if self.records else 1, self.skips_to)

    @property
    def by_number(self) -> dict[int, Record]:
        return {record.release.number: record for record in self.records}

    @property
    def withdrawn_models(self) -> list[str]:
        """The latest models that a rollback has gone back past, and that are not out again."""
        models: list[str] = []
        for place, record in enumerate(self.records):
            if record.restores:
                earlier = (each.release for each in self.records[:place])
                models += [each.model for each in earlier if each.number > record.restores]
            models = [model for model in dict.fromkeys(models) if model != record.release.model]
        return models[-_WITHDRAWN_LISTED:]

    def with_release(self, record: Record, audience: Audience | None = None) -> "History":
        return replace(self, records=(*self.records, record), audience=audience or Audience())

    @property
    def rollout(self) -> Rollout:
        stable = next((r.release for r in reversed(self.records) if r.everywhere), None)
        if not self.records or self.records[-1].everywhere:
            return Rollout(stable=stable)
        return Rollout(stable=stable, staged=self.records[-1].release, audience=self.audience)

    @property
    def live(self) -> list[Release]:
        """The staged and stable releases, which some device should have, newest first."""
        return [release for release in (self.rollout.staged, self.rollout.stable) if release]


@dataclass(frozen=True, kw_only=True)
class Signing:
    """One signed version of the metadata, with the history that it publishes."""

    history: History
    version: int
    expires: str
    timestamp: str
    """The SHA-256 of timestamp.json."""


@dataclass(frozen=True, kw_only=True)
class Ledger:
    """The content of fleet.json: the repository's settings and what it has signed."""

    format: int = 2
    days: int
    """The number of days for which signed metadata is valid."""
    encrypted: bool
    version: int = 0
    """The highest metadata version that has been signed, even if it was never served."""
    done: Signing | None = None
    """The signing that is in effect."""
    pending: Signing | None = None
    """A signing in progress. It takes effect only once its timestamp.json is public."""

    @property
    def history(self) -> History:
        return self.done.history if self.done else History()


class Repository:
    """The paths in a repository's folder, and access to its ledger."""

    def __init__(self, path: Path) -> None:
        self.path, self.public = path, path / "public"
        self.keys, self.roots, self.anchor = path / "keys", path / "roots", path / "root.json"
        self.ledger_file = path / "fleet.json"
        # In a folder of its own, so that the server need not be allowed to write beside the ledger.
        self.database = path / "devices/registry.sqlite3"
        self.regrouped = path / "devices/regrouped"
        self.timestamp, self.halts = self.public / TIMESTAMP, self.public / "halted"

    def ledger(self) -> Ledger:
        """Read the ledger. A pending signing counts as done if it is public, or else is dropped."""
        with suppress(PermissionError):  # which the reading explains
            if not self.ledger_file.exists():
                raise FleetError(
                    f"{self.path}: not a fleet's repository; make one with hwr-fleet init"
                )
        data = read_file(self.ledger_file, FleetError)
        ledger = parse_versioned(Ledger, data, self.ledger_file, FleetError)
        if ledger.pending and self.serves(ledger.pending):
            return replace(ledger, done=ledger.pending, pending=None)
        return replace(ledger, pending=None)

    @contextmanager
    def changing(self) -> Iterator[Ledger]:
        """Lock the repository and yield its current ledger."""
        self.ledger()  # fail before locking, which would leave a file in a non-repository
        with taking_turns(self.path, FleetError):
            yield self.ledger()

    def serves(self, signing: Signing) -> bool:
        """Return whether the public timestamp.json is this signing's."""
        with suppress(OSError):
            return digest(self.timestamp.read_bytes()) == signing.timestamp
        return False

    def write_ledger(self, ledger: Ledger) -> None:
        store(self.ledger_file, versioned_json(ledger))
