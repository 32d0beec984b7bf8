"""A queue's folder. It holds one SQLite file, which any number of processes may share."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.errors import QueueError, reason
from hwr_runtime.results import Result
from hwr_runtime.review.database import (
    AGREED,
    DECIDED,
    WAITING,
    Database,
    Locked,
    opened,
    require_format,
)
from hwr_runtime.review.items import MAX_REFERENCES, Decision, Item
from hwr_runtime.review.retention import Policy, Tally, count, expire, policy_of, trim

_FILE = "queue.sqlite3"
_ADDING = """INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?, NULL, 0) ON CONFLICT (id) DO UPDATE
    SET state = excluded.state, decision = excluded.decision, holder = NULL
    WHERE decision IS NULL AND excluded.decision NOT NULL"""


def is_queue(folder: Path) -> bool:
    with suppress(OSError):
        return (folder / _FILE).is_file()
    return False


_FIRST_REASONS = {
    None,
    "ambiguous",
    "blank",
    "clipped",
    "crossed-out",
    "incomplete",
    "mismatch",
    "no-name",
    "not-a-date",
    "not-a-number",
    "not-an-amount",
    "other-paper",
    "unsure",
    "wrong-length",
}


@dataclass(frozen=True)
class Queue:
    """The items in a folder. Every use first deletes those that are due. Raises QueueError."""

    folder: Path
    patience: float = 30
    """The seconds for which a use waits while another program has the file."""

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
        with self._opened() as database:
            yield database.connection

    def policy(self, **changes: float) -> Policy:
        """Return the policy, after making any changes to it. That works on a full disk too."""
        with self._opened() as database:
            policy = replace(policy_of(database.connection), **changes)
            if changes:
                storing = "INSERT OR REPLACE INTO policy VALUES (1, ?)"
                database.commit_even_if_full(lambda db: db.execute(storing, [to_json(policy)]))
                expire(database)
                trim(database)
        return policy

    def add(self, images: Iterable[tuple[Item, bytes]], tally: Tally | None = None) -> int:
        """Store items with their PNG files, and return how many are new.

        One that is there can only gain a decision or references.
        """
        with self._opened() as database:
            db = database.connection
            added = sum(_store(db, item, png) for item, png in images)
            if tally and tally.read:
                count(db, tally)
            db.execute("COMMIT")  # making room may roll back, and must not take these with it
            with suppress(Locked):  # then the next addition makes room
                database.begin()
                expire(database)
                trim(database)
        return added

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
        with self._opened() as database:
            database.commit_even_if_full(
                lambda db: db.execute("DELETE FROM items WHERE id = ?", [item])
            )

    @contextmanager
    def _opened(self) -> Iterator[Database]:
        with self._explained():
            if not (path := self.folder / _FILE).is_file():
                raise QueueError(f"{self.folder}: not a queue; hwr-recognize --queue makes one")
            with opened(path, self.patience) as database:
                expire(database)
                yield database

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


def _is_newer(result: Result) -> bool:
    """Whether a result has a reason or a key that a queue of format 1 cannot hold."""
    has_more = result.reason not in _FIRST_REASONS or bool(result.parts or result.region)
    return has_more or any(map(_is_newer, result.fields.values()))


def _store(db: sqlite3.Connection, item: Item, png: bytes) -> bool:
    """Add an item, or merge it with the one that is there. Return whether it is new."""
    if item.why != "agreed":  # it was read differently this time, and now needs a person
        db.execute(f"DELETE FROM items WHERE id = ? AND state = {AGREED}", [item.id])
    if item.references or (item.decision and item.decision.mismatch) or _is_newer(item.result):
        require_format(db, 2)
    state = DECIDED if item.decision else AGREED if item.why == "agreed" else WAITING
    row = item.id, item.time, state, item.why, item.chance, item.device
    record = to_json(replace(item, decision=None), compact=True)
    there = db.execute("SELECT item FROM items WHERE id = ?", [item.id]).fetchone()
    db.execute(_ADDING, [*row, record, item.decision and to_json(item.decision)])
    db.execute("INSERT OR IGNORE INTO images VALUES (?, ?)", [item.id, png])
    if there and item.references:
        old = parse_json(Item, there[0])
        references = tuple(dict.fromkeys([*old.references, *item.references]))[-MAX_REFERENCES:]
        record = to_json(replace(old, references=references), compact=True)
        db.execute("UPDATE items SET item = ? WHERE id = ?", [record, item.id])
    return there is None
