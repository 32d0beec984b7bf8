"""Judges whether a staged release accepts clearly less of the mail than the stable one."""

import math
from collections.abc import Mapping

from hwr_devices.fleet.registry.totals import Total

_FEWEST = 100  # images, on each side, before anything is judged
_DROP = 0.05  # the least fall that matters, since the mail varies from day to day
_STANDARD_ERRORS = 4  # more than one test would need, since it is repeated at every report


def clear_drop(
    staged: Mapping[str, Total], stable: Mapping[str, Total]
) -> tuple[float, float] | None:
    """Return the staged read rate and the rate to expect, if the first is clearly worse.

    Totals are by device. Sites get different mail, so each device is compared with its own past,
    or with the whole fleet's if it has too little of one.
    """
    fleet = Total(sum(x.read for x in stable.values()), sum(x.accepted for x in stable.values()))
    read = sum(each.read for each in staged.values())
    if min(read, fleet.read) < _FEWEST:
        return None
    has_past = [name for name in staged if stable.get(name, Total()).read >= _FEWEST]
    pasts = [(staged[name].read / read, stable[name]) for name in has_past]
    pasts.append((1 - sum(weight for weight, _ in pasts), fleet))
    rate = sum(each.accepted for each in staged.values()) / read
    expected = sum(weight * past.accepted / past.read for weight, past in pasts)
    pooled = (rate + expected) / 2
    variance = pooled * (1 - pooled) * (1 / read + sum(w * w / past.read for w, past in pasts))
    is_worse = expected - rate >= max(_DROP, _STANDARD_ERRORS * math.sqrt(max(variance, 0)))
    return (rate, expected) if is_worse else None
