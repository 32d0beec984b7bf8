"""What a queue shows of the reader: its read rate, and its error rate with an interval."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime.review.database import AGREED, DECIDED, WAITING
from hwr_runtime.review.items import Item
from hwr_runtime.review.queue import Queue, item_of

_Z = 1.959964  # for 95 % confidence


@dataclass(frozen=True, kw_only=True)
class Rates:
    """The state of a queue, over the days that it keeps."""

    waiting: int
    decided: int
    agreed: int
    read: int
    """Images that were read with this queue. A fleet's queue does not know."""
    dropped: int
    """Images that were lost to the size limit, or to a disk that was too slow or broken."""
    read_rate: float | None
    """The share accepted. In a fleet's queue it is estimated from the sample."""
    checked: int
    """Sampled accepted answers that a person has decided."""
    wrong: int
    """Those that the person changed, or found illegible."""
    error_rate: float | None
    """With each weighed by its chance of having been sampled."""
    error_interval: tuple[float, float] | None
    """Wilson's, at 95 % confidence."""


def rates_of(queue: Queue) -> Rates:
    with queue.transaction() as db:
        states = Counter(dict(db.execute("SELECT state, count(*) FROM items GROUP BY state")))
        sums = "SELECT total(read), total(accepted), total(dropped) FROM tallies"
        read, accepted, dropped = map(int, db.execute(sums).fetchone())
        stand_for = Counter(
            dict(db.execute("SELECT why, total(1 / chance) FROM items GROUP BY why"))
        )
        query = f"SELECT item, decision FROM items WHERE why = 'sampled' AND state = {DECIDED}"
        checked = [item_of(*row) for row in db.execute(query)]
        is_a_fleets = db.execute("SELECT 1 FROM items WHERE device NOT NULL").fetchone()
    weights = np.array([1 / each.chance for each in checked])
    is_wrong = np.array([not (x.decision and x.decision.confirms(x.result)) for x in checked], bool)
    rate = interval = None
    if checked:  # images that were sampled at different rates are worth fewer of equal weight
        rate, worth = (
            float(weights @ is_wrong / weights.sum()),
            float(weights.sum() ** 2 / (weights @ weights)),
        )
        interval = wilson_interval(rate * worth, worth)
    sampled = stand_for["sampled"]
    estimate = sampled / (sampled + stand_for["rejected"]) if sampled else None
    return Rates(
        waiting=states[WAITING],
        decided=states[DECIDED],
        agreed=states[AGREED],
        read=read,
        dropped=dropped,
        read_rate=accepted / read if read and not is_a_fleets else estimate,
        checked=len(checked),
        wrong=int(is_wrong.sum()),
        error_rate=rate,
        error_interval=interval,
    )


def wilson_interval(count: float, total: float) -> tuple[float, float]:
    """Return Wilson's 95 % confidence interval for the proportion `count` / `total`."""
    middle = (count + _Z**2 / 2) / (total + _Z**2)
    reach = _Z * math.sqrt(count * max(total - count, 0) / total + _Z**2 / 4) / (total + _Z**2)
    return max(middle - reach, 0.0), min(middle + reach, 1.0)


def weights_of(items: Sequence[Item]) -> dict[str, float]:
    """Return, by its id, how many of the images that were read each decided item stands for.

    That is 1 over its chance of being kept, and more if others like it have not been decided.
    """
    kept, decided = defaultdict[object, float](float), defaultdict[object, float](float)
    for item in items:
        kept[item.subject, item.why] += 1 / item.chance
        decided[item.subject, item.why] += bool(item.decision) / item.chance
    return {
        x.id: kept[x.subject, x.why] / decided[x.subject, x.why] / x.chance
        for x in items
        if x.decision
    }
