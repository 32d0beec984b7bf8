"""What a queue keeps, and the deletion of the rest.

Items go a batch at a time, so that a nearly full disk has room for each batch's journal.
"""

import sqlite3
import time
from dataclasses import dataclass

from hwr_runtime._internal.schema import parse_json, require
from hwr_runtime.review.database import AGREED, DECIDED, Database

DAY = 86400
_BATCH = 50  # items
_DUE = f"SELECT id FROM items WHERE state IN (0, 1, 2) AND time < ? LIMIT {_BATCH}"
_OLDEST = f"""SELECT id FROM items WHERE state = ? AND (until < ? OR state = {DECIDED})
    ORDER BY time LIMIT 1"""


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


def policy_of(db: sqlite3.Connection) -> Policy:
    row = db.execute("SELECT policy FROM policy").fetchone()
    return parse_json(Policy, row[0]) if row else Policy()


def count(db: sqlite3.Connection, tally: Tally) -> None:
    """Add to today's tally."""
    db.execute(
        """INSERT INTO tallies VALUES (:day, :read, :accepted, :dropped) ON CONFLICT (day) DO UPDATE
        SET read = read + :read, accepted = accepted + :accepted, dropped = dropped + :dropped""",
        vars(tally) | {"day": int(time.time() // DAY)},
    )


def expire(database: Database) -> None:
    """Delete the items and the tallies that are older than the policy's days."""

    def delete_some(db: sqlite3.Connection) -> None:
        db.execute(f"DELETE FROM items WHERE id IN ({_DUE})", [oldest])
        db.execute("DELETE FROM tallies WHERE day < ?", [oldest // DAY])

    oldest = time.time() - policy_of(database.connection).days * DAY
    any_due = f"SELECT EXISTS ({_DUE}) OR EXISTS (SELECT 1 FROM tallies WHERE day < ?)"
    while database.connection.execute(any_due, [oldest, oldest // DAY]).fetchone()[0]:
        database.commit_even_if_full(delete_some)


def trim(database: Database) -> None:
    """Delete the oldest items until the file fits: agreed ones, then those of the larger state."""

    def delete_some(db: sqlite3.Connection) -> None:
        for _ in range(_BATCH):
            if (found := _next_to_go(db, limit)) is None:
                break
            db.execute("DELETE FROM items WHERE id = ?", [found[0]])
            count(db, Tally(dropped=found[1] != AGREED))

    limit = 1e6 * policy_of(database.connection).megabytes
    while _next_to_go(database.connection, limit):
        database.commit_even_if_full(delete_some)


def _next_to_go(db: sqlite3.Connection, limit: float) -> tuple[str, int] | None:
    """Return an item's id and state, unless the file is within `limit` bytes or all are held."""
    pragmas = "page_count", "freelist_count", "page_size"
    pages, free, size = (db.execute(f"PRAGMA {x}").fetchone()[0] for x in pragmas)
    if (pages - free) * size <= limit:
        return None
    counts = dict(db.execute("SELECT state, count(*) FROM items GROUP BY state"))
    for state in sorted(counts, key=lambda each: (each != AGREED, -counts[each])):
        if row := db.execute(_OLDEST, [state, time.time()]).fetchone():
            return row[0], state
    return None
