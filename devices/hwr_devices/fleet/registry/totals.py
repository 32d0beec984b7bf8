"""Adds up what devices have read with each model, from the cumulative counts of their runs."""

import sqlite3
from dataclasses import dataclass

from hwr_devices.fleet.registry.database import Database
from hwr_runtime.pipeline.counting import Counts

_RUNS, _MODELS = 2000, 100  # of each device's latest; more runs than a device keeps files for


@dataclass(frozen=True)
class Total:
    """Images that were given to a model, and how many of them it accepted or could not open."""

    read: int = 0
    accepted: int = 0
    errors: int = 0

    @property
    def rate(self) -> float | None:
        """The read rate: the share that was accepted."""
        return self.accepted / self.read if self.read else None


def add_counts(db: sqlite3.Connection, device: str, counts: Counts) -> None:
    """Add whatever a run has read since it last reported. Older or repeated counts add nothing."""
    values = vars(counts) | {"device": device, "runs": _RUNS, "models": _MODELS}
    query = "SELECT read, accepted, errors FROM runs WHERE device = :device AND run = :run"
    known = db.execute(query, values).fetchone() or (0, 0, 0)
    gains = [
        new - old
        for new, old in zip((counts.read, counts.accepted, counts.errors), known, strict=True)
    ]
    if min(gains) < 0 or gains[1] + gains[2] > gains[0]:
        return
    values |= dict(zip(("more", "more_accepted", "more_errors"), gains, strict=True))
    for statement in (
        """INSERT OR REPLACE INTO runs (device, run, model, read, accepted, errors)
        VALUES (:device, :run, :model, :read, :accepted, :errors)""",
        """DELETE FROM runs WHERE id IN (SELECT id FROM runs WHERE device = :device
        ORDER BY id DESC LIMIT -1 OFFSET :runs)""",
        """INSERT INTO totals VALUES (:model, :device, :more, :more_accepted, :more_errors)
        ON CONFLICT DO UPDATE SET read = read + :more, accepted = accepted + :more_accepted,
        errors = errors + :more_errors""",
        """DELETE FROM totals WHERE rowid IN (SELECT rowid FROM totals WHERE device = :device
        ORDER BY rowid DESC LIMIT -1 OFFSET :models)""",
    ):
        db.execute(statement, values)


def by_model(database: Database) -> dict[str, Total]:
    query = "SELECT model, total(read), total(accepted), total(errors) FROM totals GROUP BY model"
    with database.transaction() as db:
        return {model: Total(*map(int, sums)) for model, *sums in db.execute(query)}


def by_device(database: Database, model: str) -> dict[str, Total]:
    query = "SELECT device, read, accepted, errors FROM totals WHERE model = ?"
    with database.transaction() as db:
        return {device: Total(*sums) for device, *sums in db.execute(query, [model])}
