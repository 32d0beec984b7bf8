"""The enrolled devices and their reports, in SQLite."""

import secrets
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Self

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.protocol import NAME_RULE, Report, is_name, moment
from hwr_devices.storage import PRIVATE
from hwr_runtime._internal.schema import parse_json, to_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import reason

_FORMAT = 1
_KEPT = 100  # how many of each device's latest reports are kept
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS devices (
        name TEXT PRIMARY KEY, device_group TEXT, token_digest TEXT UNIQUE,
        last_contact TEXT, report BLOB, last_error TEXT, last_error_time TEXT
    );
    CREATE TABLE IF NOT EXISTS reports (
        id INTEGER PRIMARY KEY, device TEXT NOT NULL, received TEXT NOT NULL, report BLOB NOT NULL
    );
    CREATE INDEX IF NOT EXISTS reports_by_device ON reports (device, id);
    CREATE TABLE IF NOT EXISTS refusals (
        release INTEGER, device TEXT, PRIMARY KEY (release, device)
    );
    PRAGMA user_version = {_FORMAT};
    COMMIT;
"""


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


class Registry:
    """The database of devices and reports. Its methods raise FleetError.

    Threads may share one registry, and processes may share its file.
    """

    def __init__(self, repo: Repository) -> None:
        repo.ledger()
        self._path, self._lock = repo.database, threading.Lock()
        with self._explained():
            if not self._path.exists():
                self._path.parent.mkdir(exist_ok=True)
                self._path.touch(PRIVATE)
            self._db = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > _FORMAT:
                raise FleetError(f"{self._path}: format {version} is too new; upgrade hwr")
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
            if not version:
                self._db.executescript(_SCHEMA)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def enrol(self, names: Sequence[str], group: str | None) -> list[str]:
        """Enrol devices, and return a new token for each. Only a token's hash is stored.

        A revoked device may be enrolled again.
        """
        tokens = []
        with self._transaction() as db:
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
        """Invalidate the devices' tokens, and stop counting their refusals."""
        with self._transaction() as db:
            for name in names:
                update = "UPDATE devices SET token_digest = NULL WHERE name = ?"
                if not is_name(name) or not db.execute(update, [name]).rowcount:
                    raise FleetError(f"{name!r}: no such device is enrolled")
                db.execute("DELETE FROM refusals WHERE device = ?", [name])

    def holder(self, token: str) -> str | None:
        """Return the name of the device that has this token, or None."""
        query = "SELECT name FROM devices WHERE token_digest = ?"
        with self._transaction() as db:
            row = db.execute(query, [digest(token.encode())]).fetchone()
        return row[0] if row else None

    def record(self, report: Report) -> None:
        """Store a report, which is on disk when this returns.

        A report that repeats the device's last one is not added to its history, but counts as
        contact.
        """
        values = vars(report) | {"now": moment(), "report": to_json(report), "kept": _KEPT}
        with self._transaction() as db:
            for statement in (
                """INSERT INTO reports (device, received, report) SELECT name, :now, :report
                FROM devices WHERE name = :device AND report IS NOT :report""",
                """DELETE FROM reports WHERE id IN (SELECT id FROM reports WHERE device = :device
                ORDER BY id DESC LIMIT -1 OFFSET :kept)""",
                """UPDATE devices SET last_contact = :now, report = :report, device_group = :group
                WHERE name = :device""",
                """UPDATE devices SET last_error = :error, last_error_time = :now
                WHERE name = :device AND :error IS NOT NULL""",
                "INSERT OR IGNORE INTO refusals SELECT :refused, :device WHERE :refused NOT NULL",
                "DELETE FROM refusals WHERE release = :release AND device = :device",
            ):
                db.execute(statement, values)

    def refusals(self, release: int) -> tuple[int, int]:
        """Return how many devices have refused the release, and how many are enrolled."""
        query = """SELECT (SELECT count(*) FROM refusals WHERE release = ?),
            (SELECT count(token_digest) FROM devices)"""
        with self._transaction() as db:
            refusing, enrolled = db.execute(query, [release]).fetchone()
        return refusing, enrolled

    def forgive(self, release: int) -> None:
        """Clear the recorded refusals of a release."""
        with self._transaction() as db:
            db.execute("DELETE FROM refusals WHERE release = ?", [release])

    def devices(self) -> list[Device]:
        query = """SELECT name, device_group, token_digest, report, last_contact, last_error,
            last_error_time FROM devices ORDER BY name"""
        with self._transaction() as db:
            rows = db.execute(query).fetchall()
        devices = []
        for name, group, token, stored, contact, error, error_time in rows:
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
                )
            )
        return devices

    def reports(self, name: str) -> list[tuple[str, Report]]:
        """Return a device's reports, oldest first, each after the time at which it was received."""
        query = "SELECT received, report FROM reports WHERE device = ? ORDER BY id"
        with self._transaction() as db:
            known = "SELECT 1 FROM devices WHERE name = ?"
            if not is_name(name) or not db.execute(known, [name]).fetchone():
                raise FleetError(f"{name!r}: no such device is enrolled")
            return [(when, parse_json(Report, data)) for when, data in db.execute(query, [name])]

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._lock, self._explained(), self._db:
            yield self._db

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            raise FleetError(f"{self._path}: {reason(error)}") from error
