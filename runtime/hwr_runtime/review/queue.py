"""A queue's folder. It holds one SQLite file, which any number of processes may share."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_runtime._internal.schema import SchemaError, parse_json, require, to_json
from hwr_runtime.errors import QueueError, reason
from hwr_runtime.review.items import Decision, Item

DAY = 86400
AGREED, WAITING, DECIDED = range(3)
"""The states of an item. An agreed one waits for nobody."""

_FILE, _FORMAT = "queue.sqlite3", 1
_SCHEMA = f"""
    PRAGMA auto_vacuum = FULL;
    BEGIN IMMEDIATE;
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
    PRAGMA user_version = {_FORMAT};
    COMMIT;
"""
_ADDING = """INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, 0) ON CONFLICT (id) DO UPDATE
    SET state = excluded.state, decision = excluded.decision, holder = NULL
    WHERE decision IS NULL AND excluded.decision NOT NULL"""
# What is deleted is overwritten. A write-ahead log would keep old images for longer.
_CONNECTING = "PRAGMA secure_delete = ON; PRAGMA foreign_keys = ON; PRAGMA synchronous = EXTRA"


@dataclass(frozen=True)
class Policy:
    """What a queue keeps. It is stored in the queue, so that every program obeys the same."""

    megabytes: float = 500
    days: float = 30
    sample: float = 0.05
    """The share of accepted images that is kept."""

    def __post_init__(self) -> None:
        require(self.megabytes > 0 and self.days > 0, "a limit", self, "above 0")
        require(0 <= self.sample <= 1, "sample", self.sample, "from 0 to 1")


@dataclass
class Tally:
    """Images that were read, those accepted, and those that should have been kept and were not."""

    read: int = 0
    accepted: int = 0
    dropped: int = 0


def is_queue(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / _FILE).is_file()
    return False


@dataclass(frozen=True)
class Queue:
    """The items in a folder. Every use first deletes those that are due. Raises QueueError."""

    folder: Path

    def create(self) -> "Queue":
        """Make the queue if it is not there. A new folder is its owner's alone."""
        with self._explained():
            if not is_queue(self.folder):
                self.folder.mkdir(0o700, parents=True, exist_ok=True)
                (self.folder / _FILE).touch(0o600)
                if self.folder.stat().st_mode & 0o020:  # the operator has given it to a group
                    (self.folder / _FILE).chmod(0o660)
        return self

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Yield a connection that others wait for. The block's writes are on disk when it ends."""
        path = self.folder / _FILE
        with self._explained():
            if not path.is_file():
                raise QueueError(f"{self.folder}: not a queue; hwr-recognize --queue makes one")
            with closing(sqlite3.connect(path, timeout=30, isolation_level=None)) as db:
                db.executescript(_CONNECTING)
                (version,) = db.execute("PRAGMA user_version").fetchone()
                if version > _FORMAT:
                    raise QueueError(f"{path}: format {version} is too new; upgrade hwr")
                if not version:
                    db.executescript(_SCHEMA)
                db.execute("BEGIN IMMEDIATE")
                _expire(db)
                yield db
                db.execute("COMMIT")

    def policy(self, **changes: float) -> Policy:
        """Return the policy, after making any changes to it."""
        with self.transaction() as db:
            policy = replace(_policy(db), **changes)
            if changes:
                db.execute("INSERT OR REPLACE INTO policy VALUES (1, ?)", [to_json(policy)])
                _expire(db)
                _trim(db)
        return policy

    def add(self, images: Iterable[tuple[Item, bytes]], tally: Tally | None = None) -> None:
        """Store items with their PNG files. One that is there can only gain a decision."""
        with self.transaction() as db:
            for item, png in images:
                state = DECIDED if item.decision else AGREED if item.why == "agreed" else WAITING
                row = item.id, item.time, state, item.why, item.chance, item.device
                record = to_json(replace(item, decision=None), compact=True)
                values = *row, record, item.decision and to_json(item.decision)
                db.execute(_ADDING, values)
                db.execute("INSERT OR IGNORE INTO images VALUES (?, ?)", [item.id, png])
            if tally and tally.read:
                _count(db, tally)
            _expire(db)
            _trim(db)

    def items(self) -> list[Item]:
        """Return all the items, oldest first."""
        with self.transaction() as db:
            rows = db.execute("SELECT item, decision FROM items ORDER BY time, id").fetchall()
        with self._explained():
            return [item_of(*row) for row in rows]

    def image(self, item: str) -> bytes | None:
        """Return an item's PNG file, or None if it has gone."""
        with self.transaction() as db:
            row = db.execute("SELECT png FROM images WHERE id = ?", [item]).fetchone()
        return row[0] if row else None

    def delete(self, item: str) -> None:
        with self.transaction() as db:
            db.execute("DELETE FROM items WHERE id = ?", [item])

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, SchemaError) as error:
            raise QueueError(f"{self.folder}: {reason(error)}") from error


def item_of(record: bytes, decision: bytes | None) -> Item:
    """Parse a row's columns `item` and `decision`."""
    return replace(
        parse_json(Item, record), decision=parse_json(Decision, decision) if decision else None
    )


def _policy(db: sqlite3.Connection) -> Policy:
    row = db.execute("SELECT policy FROM policy").fetchone()
    return parse_json(Policy, row[0]) if row else Policy()


def _count(db: sqlite3.Connection, tally: Tally) -> None:
    db.execute(
        """INSERT INTO tallies VALUES (:day, :read, :accepted, :dropped) ON CONFLICT (day) DO UPDATE
        SET read = read + :read, accepted = accepted + :accepted, dropped = dropped + :dropped""",
        vars(tally) | {"day": int(time.time() // DAY)},
    )


def _expire(db: sqlite3.Connection) -> None:
    oldest = time.time() - _policy(db).days * DAY
    db.execute("DELETE FROM items WHERE state IN (0, 1, 2) AND time < ?", [oldest])
    db.execute("DELETE FROM tallies WHERE day < ?", [int(oldest // DAY)])


def _trim(db: sqlite3.Connection) -> None:
    """Delete the oldest items until the file fits: agreed ones, then those of the larger state."""

    def is_too_large() -> bool:
        pages, free, size = (db.execute(f"PRAGMA {x}").fetchone()[0] for x in pragmas)
        return bool((pages - free) * size > limit)

    pragmas, limit = ("page_count", "freelist_count", "page_size"), 1e6 * _policy(db).megabytes
    if not is_too_large():
        return
    counts = dict(db.execute("SELECT state, count(*) FROM items GROUP BY state"))
    oldest = f"""SELECT id FROM items WHERE state = ? AND (until < ? OR state = {DECIDED})
        ORDER BY time LIMIT 1"""
    while counts and is_too_large():
        state = AGREED if AGREED in counts else max(counts, key=counts.__getitem__)
        counts[state] -= 1
        if not db.execute(
            f"DELETE FROM items WHERE id = ({oldest})", [state, time.time()]
        ).rowcount:
            del counts[state]
        elif state != AGREED:
            _count(db, Tally(dropped=1))
