"""Hands a queue's items to people, each to one at a time, and records their decisions."""

import time
from collections.abc import Collection
from dataclasses import dataclass

from hwr_runtime._internal.schema import parse_json, to_json
from hwr_runtime.review.database import AGREED, DECIDED, WAITING, require_format
from hwr_runtime.review.items import Decision, Item
from hwr_runtime.review.queue import Queue, item_of

LEASE = 180
"""The seconds for which an item stays with a holder who has not asked for it again."""
_LEASING = "UPDATE items SET holder = ?, until = ? WHERE id = ?"
_WHOLE = "SELECT item, decision, png FROM items JOIN images USING (id) WHERE id = ?"


@dataclass(frozen=True)
class Desk:
    """One holder's use of a queue. Leases are stored in it, so they outlast a server."""

    queue: Queue
    holder: str

    def take(
        self, count: int, have: Collection[str] = ()
    ) -> tuple[list[str], list[tuple[Item, bytes]]]:
        """Hold the oldest waiting items, up to `count` with those held already, and free any more.

        Returns the ids of all that are held, and the items and images of those not in `have`.
        """
        now, waiting = time.time(), f"SELECT id FROM items WHERE state = {WAITING}"
        with self.queue.transaction() as db:
            own = [
                x for (x,) in db.execute(f"{waiting} AND holder = ? ORDER BY time", [self.holder])
            ]
            query = f"{waiting} AND until < ? AND holder IS NOT ? ORDER BY time LIMIT ?"
            held = [*own, *(x for (x,) in db.execute(query, [now, self.holder, count]))][:count]
            db.executemany("UPDATE items SET holder = NULL, until = 0 WHERE id = ?", zip(own))
            db.executemany(_LEASING, [(self.holder, now + LEASE, each) for each in held])
            rows = [db.execute(_WHOLE, [each]).fetchone() for each in held if each not in have]
            return held, [(item_of(item, decision), png) for item, decision, png in rows]

    def take_any(self, passed_over: Collection[str]) -> tuple[Item, bytes] | None:
        """Hold the oldest item that nobody else holds, in any state, but an agreed one last."""
        query = "SELECT id FROM items WHERE state = ? AND (until < ? OR holder = ?) ORDER BY time"
        with self.queue.transaction() as db:
            for state in (DECIDED, WAITING, AGREED):
                free = db.execute(query, [state, time.time(), self.holder])
                if key := next((x for (x,) in free if x not in passed_over), None):
                    free.close()
                    db.execute(_LEASING, [self.holder, time.time() + LEASE, key])
                    item, decision, png = db.execute(_WHOLE, [key]).fetchone()
                    return item_of(item, decision), png
        return None

    def held(self, item: str) -> Item | None:
        """Return an item if this holder has it, or has decided it."""
        query = "SELECT item, decision FROM items WHERE id = ? AND holder = ?"
        with self.queue.transaction() as db:
            row = db.execute(query, [item, self.holder]).fetchone()
            return item_of(*row) if row else None

    def decide(self, item: str, decision: Decision | None) -> bool:
        """Store a decision, or with None undo it. Return False if the item is not this holder's.

        A lease that has run out still counts until someone else takes the item.
        """
        state, until = DECIDED if decision else WAITING, time.time() + LEASE  # time to undo it
        values = [state, decision and to_json(decision), until, item, self.holder]
        update = "UPDATE items SET state = ?, decision = ?, until = ? WHERE id = ? AND holder = ?"
        with self.queue.transaction() as db:
            is_stored = bool(db.execute(update, values).rowcount)
            if is_stored and decision and decision.mismatch:
                require_format(db, 2)
        return is_stored


def renew_leases(queue: Queue) -> None:
    """Give every holder a new lease, after a time in which none could reach the server."""
    with queue.transaction() as db:
        update = f"UPDATE items SET until = ? WHERE state = {WAITING} AND holder NOT NULL"
        db.execute(update, [time.time() + LEASE])


def names_given(queue: Queue) -> list[Decision]:
    """Return the distinct names that people have decided on, so that others spell them alike."""
    query = f"""SELECT DISTINCT decision FROM items WHERE state = {DECIDED}
        AND json_extract(CAST(item AS TEXT), '$.subject.kind') IN ('word', 'name', 'address')"""
    with queue.transaction() as db:
        found = [parse_json(Decision, row) for (row,) in db.execute(query)]
    return [each for each in found if each.label]
