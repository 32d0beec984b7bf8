"""The SQLite file of a fleet's devices: its tables, and its transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from hwr_devices.errors import FleetError
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.permissions import SHARED_FILE, make_folder, set_mode
from hwr_devices.storage import PRIVATE
from hwr_runtime.errors import reason

# A table may be added without raising the format, since earlier releases never look at it.
_FORMAT = 1
_TABLES = {
    "devices": """name TEXT PRIMARY KEY, device_group TEXT, token_digest TEXT UNIQUE,
        last_contact TEXT, report BLOB, last_error TEXT, last_error_time TEXT""",
    "reports": """id INTEGER PRIMARY KEY, device TEXT NOT NULL, received TEXT NOT NULL,
        report BLOB NOT NULL""",
    "refusals": "release INTEGER, device TEXT, PRIMARY KEY (release, device)",
    "assignments": "device TEXT PRIMARY KEY, device_group TEXT",
    "uploads": "device TEXT PRIMARY KEY, day INTEGER, size INTEGER",
    "waivers": "release INTEGER PRIMARY KEY",
    "runs": """id INTEGER PRIMARY KEY, device TEXT, run TEXT, model TEXT, read INTEGER,
        accepted INTEGER, errors INTEGER, UNIQUE (device, run)""",
    "totals": """model TEXT, device TEXT, read INTEGER, accepted INTEGER, errors INTEGER,
        PRIMARY KEY (model, device)""",
}
_SCHEMA = f"""
    BEGIN IMMEDIATE;
    {"".join(f"CREATE TABLE IF NOT EXISTS {name} ({keys});" for name, keys in _TABLES.items())}
    CREATE INDEX IF NOT EXISTS reports_by_device ON reports (device, id);
    CREATE INDEX IF NOT EXISTS totals_by_device ON totals (device);
    PRAGMA user_version = {_FORMAT};
    COMMIT;
"""


class Database:
    """An open registry file. Threads may share one, and processes may share the file."""

    def __init__(self, repo: Repository) -> None:
        repo.ledger()
        self.repo, self._path, self._lock = repo, repo.database, threading.Lock()
        with self._explained():
            if not self._path.exists():
                make_folder(self._path.parent, 0o700)
                self._path.touch(PRIVATE)
                if not self._path.parent.stat().st_mode & 0o007:
                    set_mode(self._path, SHARED_FILE)
            self._db = sqlite3.connect(self._path, timeout=30, check_same_thread=False)
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > _FORMAT:
                raise FleetError(f"{self._path}: format {version} is too new; upgrade hwr")
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
            tables = {name for (name,) in self._db.execute("SELECT name FROM sqlite_master")}
            if _TABLES.keys() - tables:
                self._db.executescript(_SCHEMA)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._db.close()

    def copy_to(self, path: Path) -> None:
        """Write the database as of one moment to a new file."""
        with self.transaction() as db, closing(sqlite3.connect(path)) as copy:
            db.backup(copy)

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Yield the connection. The block's writes are on disk when it ends. Raises FleetError."""
        with self._lock, self._explained(), self._db:
            yield self._db

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            is_barred = any(x in str(error) for x in ("unable to open", "readonly", "denied"))
            remedy = "; for a server that is another user, see hwr-fleet share" * is_barred
            raise FleetError(f"{self._path}: {reason(error)}{remedy}") from error
