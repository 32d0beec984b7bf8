"""The enrolled devices, with their tokens and groups. `reports` and `totals` have the rest."""

import secrets
import shutil
import sqlite3
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from hwr_devices.errors import FleetError
from hwr_devices.fleet.permissions import store
from hwr_devices.fleet.registry.database import Database
from hwr_devices.protocol import NAME_RULE, Assignment, Report, is_name
from hwr_runtime._internal.schema import parse_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import reason

TokenRow = tuple[str, str | None, str | None]
"""A device's name, its group and the digest of its token."""


@dataclass(frozen=True, kw_only=True)
class Device:
    """An enrolled device, as of its last report."""

    name: str
    group: str | None
    revoked: bool
    release: int | None
    model: str | None
    runtime: str | None
    last_contact: str | None
    failing: bool
    """Whether its last attempt ended in `last_error`."""
    last_error: str | None
    last_error_time: str | None
    reading_with: str | None
    """The model that its reader last used, which lags `model` if the reader cannot load that."""


class Registry(Database):
    """The devices in a repository's database. Its methods raise FleetError."""

    def enrol(self, names: Sequence[str], group: str | None) -> list[str]:
        """Enrol devices, and return a new token for each. Only a token's hash is stored.

        A revoked device may be enrolled again.
        """
        tokens = []
        with self.transaction() as db:
            for name in (*names, *([] if group is None else [group])):
                if not is_name(name):
                    raise FleetError(f"{name!r}: a name must be {NAME_RULE}")
            for name in names:
                tokens.append(f"{name}:{group or ''}:{secrets.token_urlsafe(32)}")
                changed = db.execute(
                    """INSERT INTO devices (name, device_group, token_digest) VALUES (:n, :g, :t)
                    ON CONFLICT (name) DO UPDATE SET device_group = :g, token_digest = :t
                    WHERE token_digest IS NULL""",
                    {"n": name, "g": group, "t": digest(tokens[-1].encode())},
                ).rowcount
                if not changed:
                    raise FleetError(f"{name}: is enrolled already; revoke it to get a new token")
        return tokens

    def revoke(self, names: Sequence[str]) -> None:
        """Invalidate the devices' tokens, and stop counting their refusals and readings."""
        with self.transaction() as db:
            for name in names:
                _require_enrolled(db, name)
                db.execute("UPDATE devices SET token_digest = NULL WHERE name = ?", [name])
                for table in ("refusals", "totals", "assignments"):
                    db.execute(f"DELETE FROM {table} WHERE device = ?", [name])

    def assign(self, names: Sequence[str], assignment: Assignment | None) -> None:
        """Put devices in a group, or with None, let them use their own again."""
        with self.transaction() as db:
            for name in names:
                _require_enrolled(db, name)
                db.execute("DELETE FROM assignments WHERE device = ?", [name])
                if assignment:
                    db.execute("INSERT INTO assignments VALUES (?, ?)", [name, assignment.group])
        store(self.repo.regrouped, secrets.token_hex(8).encode())

    def assignment(self, name: str) -> Assignment | None:
        query = "SELECT device_group FROM assignments WHERE device = ?"
        with self.transaction() as db:
            row = db.execute(query, [name]).fetchone()
        return Assignment(*row) if row else None

    def catch_up(self, others: Iterable[TokenRow], revoke_all: bool) -> list[str]:
        """After a restore, merge in the tokens of other copies, and forget what devices hold.

        Which copy is the later is unknown, so a device whose tokens differ is revoked. Returns the
        names of those that this revokes.
        """
        enrolled = "SELECT name FROM devices WHERE token_digest NOT NULL"
        with self.transaction() as db:
            before = set(db.execute(enrolled))
            db.executemany(
                """INSERT INTO devices (name, device_group, token_digest) VALUES (?, ?, ?)
                ON CONFLICT (name) DO UPDATE SET token_digest = NULL
                WHERE token_digest IS NOT excluded.token_digest""",
                others,
            )
            db.execute("UPDATE devices SET report = NULL")
            db.execute("UPDATE devices SET token_digest = NULL WHERE ?", [revoke_all])
            return sorted(name for (name,) in before - set(db.execute(enrolled)))

    def holder(self, token: str) -> str | None:
        """Return the name of the device that has this token, or None."""
        query = "SELECT name FROM devices WHERE token_digest = ?"
        with self.transaction() as db:
            row = db.execute(query, [digest(token.encode())]).fetchone()
        return row[0] if row else None

    def devices(self) -> list[Device]:
        query = """SELECT name, device_group, token_digest, report, last_contact, last_error,
            last_error_time, (SELECT model FROM runs WHERE device = name ORDER BY id DESC LIMIT 1)
            FROM devices ORDER BY name"""
        with self.transaction() as db:
            rows = db.execute(query).fetchall()
        devices = []
        for name, group, token, stored, contact, error, error_time, reading_with in rows:
            last = parse_json(Report, stored) if stored else None
            devices.append(
                Device(
                    name=name,
                    group=group,
                    revoked=token is None,
                    release=last.release if last else None,
                    model=last.model if last else None,
                    runtime=last.runtime if last else None,
                    last_contact=contact,
                    failing=bool(last and last.error),
                    last_error=error,
                    last_error_time=error_time,
                    reading_with=reading_with,
                )
            )
        return devices

    def reports(self, name: str) -> list[tuple[str, Report]]:
        """Return a device's reports, oldest first, each after the time at which it was received."""
        query = "SELECT received, report FROM reports WHERE device = ? ORDER BY id"
        with self.transaction() as db:
            _require_enrolled(db, name)
            return [(when, parse_json(Report, data)) for when, data in db.execute(query, [name])]


def tokens_in(database: Path) -> list[TokenRow]:
    """Read the tokens of another copy of a registry, without changing it. Raises FleetError."""
    try:
        with tempfile.TemporaryDirectory() as scratch:  # SQLite writes even as it reads
            for path in database.parent.glob(f"{database.name}*"):
                shutil.copyfile(path, Path(scratch, path.name))
            with closing(sqlite3.connect(Path(scratch, database.name))) as db:
                return db.execute("SELECT name, device_group, token_digest FROM devices").fetchall()
    except (sqlite3.Error, OSError) as error:
        raise FleetError(f"{database}: {reason(error)}") from error


def _require_enrolled(db: sqlite3.Connection, name: str) -> None:
    query = "SELECT 1 FROM devices WHERE name = ?"
    if not is_name(name) or not db.execute(query, [name]).fetchone():
        raise FleetError(f"{name!r}: no such device is enrolled")
