"""Estimates the upper and lower baselines from the horizontal projection profile."""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import pen_width

_DENSE = 0.45  # a row is dense if it has this share of the smoothed profile's peak
# The median zone's least height, in pen widths and as a share of the image's height. Arabic's
# joining line can be the only dense band, yet the zone must hold the teeth and loops above it.
_MIN_PENS, _MIN_SHARE = 2.5, 0.25


def baselines(mask: Array) -> tuple[int, int]:
    """Return the first and last rows of the median zone: the dense band around the densest row."""
    pen, rows = pen_width(mask), mask.sum(axis=1, dtype=np.float64)
    reach = int(pen / 2)
    profile = np.convolve(np.pad(rows, reach), np.ones(2 * reach + 1), "valid")
    peak = len(profile) - 1 - int(profile[::-1].argmax())
    sparse = np.flatnonzero(profile < _DENSE * profile[peak])
    upper = int(sparse[sparse < peak].max(initial=-1)) + 1
    lower = int(sparse[sparse > peak].min(initial=len(profile))) - 1
    height = round(max(_MIN_PENS * pen, _MIN_SHARE * len(mask)))
    return max(0, min(upper, lower - height)), lower
