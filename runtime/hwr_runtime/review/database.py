"""A queue's SQLite file: its tables, waiting for its lock, and deleting when the disk is full."""

import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from hwr_runtime.errors import QueueError

AGREED, WAITING, DECIDED = range(3)
"""The states of an item. An agreed one waits for nobody."""

_FORMAT = 2
"""A file stays in format 1 until it holds a reference, a mismatch or a newer kind of result."""
_SCHEMA = """
    PRAGMA auto_vacuum = FULL;
    BEGIN EXCLUSIVE;
    CREATE TABLE IF NOT EXISTS items (
        id TEXT PRIMARY KEY, time REAL, state INTEGER, why TEXT, chance REAL, device TEXT,
        item BLOB, decision BLOB, holder TEXT, until REAL DEFAULT 0
    );
    CREATE INDEX IF NOT EXISTS items_by_state ON items (state, time);
    CREATE INDEX IF NOT EXISTS items_by_holder ON items (holder) WHERE holder NOT NULL;
    CREATE INDEX IF NOT EXISTS items_by_device ON items (device) WHERE device NOT NULL;
    CREATE INDEX IF NOT EXISTS items_by_why ON items (why, state, chance);
    CREATE TABLE IF NOT EXISTS images (
        id TEXT PRIMARY KEY REFERENCES items ON DELETE CASCADE, png BLOB
    );
    CREATE TABLE IF NOT EXISTS tallies (
        day INTEGER PRIMARY KEY, read INTEGER, accepted INTEGER, dropped INTEGER
    );
    CREATE TABLE IF NOT EXISTS policy (id INTEGER PRIMARY KEY, policy BLOB);
"""
# What is deleted is overwritten. A write-ahead log would keep old images for longer.
_CONNECTING = "PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON; PRAGMA synchronous = EXTRA"
_ATTEMPT = 0.25  # seconds of waiting within SQLite, which nothing can interrupt
_LAST_WAIT = 2  # seconds, once the process is ending
_NO_ROOM = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR)

_deadline = math.inf


class Locked(QueueError):
    """Another program held the file for too long. The same call may work later."""


def stop_waiting() -> None:
    """Make all of this process's waits for a queue end soon, because it has been told to stop."""
    global _deadline
    _deadline = min(_deadline, time.monotonic() + _LAST_WAIT)


class Database:
    """A connection that is within a transaction, for which others wait. Raises sqlite3.Error."""

    def __init__(self, connection: sqlite3.Connection, path: Path, patience: float) -> None:
        self.connection, self._path, self._patience = connection, path, patience
        self._patiently(self._prepare)
        self.begin()

    def begin(self) -> None:
        """Start another transaction, after a commit. Raises Locked."""
        self._patiently(self._begin)

    def commit_even_if_full(self, change: Callable[[sqlite3.Connection], object]) -> None:
        """Make a small change that needs no more room, commit it and begin again.

        Even deleting takes room for a journal. Where there is none, the journal is kept in memory,
        and a power cut during this one commit could damage the file.
        """
        db = self.connection
        try:
            change(db)
            db.execute("COMMIT")
        except sqlite3.OperationalError as error:
            if _code_of(error) not in _NO_ROOM:
                raise
            db.rollback()
            self._patiently(lambda: db.execute("PRAGMA journal_mode = MEMORY").fetchall())
            self.begin()
            change(db)
            db.execute("COMMIT")
            self._patiently(lambda: db.execute("PRAGMA journal_mode = DELETE").fetchall())
        self.begin()

    def _prepare(self) -> None:
        db = self.connection
        db.executescript(_CONNECTING)
        if (version := _version(db)) > _FORMAT:
            raise QueueError(f"{self._path}: format {version} is too new; upgrade hwr")
        if not version:
            db.executescript(_SCHEMA)
            require_format(db, 1)
            db.execute("COMMIT")

    def _begin(self) -> None:
        try:
            self.connection.execute("BEGIN EXCLUSIVE")  # so that no later statement has to wait
        except sqlite3.OperationalError as error:
            if _code_of(error) != sqlite3.SQLITE_READONLY:
                raise
            self.connection.execute("BEGIN")  # it can still be read

    def _patiently(self, attempt: Callable[[], object]) -> None:
        end = time.monotonic() + self._patience
        while True:
            try:
                attempt()
                return
            except sqlite3.OperationalError as error:
                if _code_of(error) != sqlite3.SQLITE_BUSY:
                    raise
                if time.monotonic() > min(end, _deadline):
                    raise Locked(f"{self._path.parent}: is locked by another program") from error


@contextmanager
def opened(path: Path, patience: float) -> Iterator[Database]:
    """Lock the file within `patience` seconds. The block's writes are on disk when it ends."""
    with closing(sqlite3.connect(path, timeout=_ATTEMPT, isolation_level=None)) as db:
        yield Database(db, path, patience)
        db.commit()


def require_format(db: sqlite3.Connection, version: int) -> None:
    """Mark the file as being of at least this format."""
    if _version(db) < version:
        db.execute(f"PRAGMA user_version = {version}")


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _code_of(error: sqlite3.Error) -> int:
    """Return SQLite's primary result code, without the detail of an extended one."""
    return error.sqlite_errorcode & 0xFF
