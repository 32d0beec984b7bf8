"""Fusion rules with nothing to tune.

h is (sources, classes) and each rule returns (classes,). NaN is a source that abstains.
"""

import numpy as np

from hwr_runtime._internal.arrays import Array


def average(h: Array) -> Array:
    return np.nansum(h, axis=0) / _voters(h)


def weighted_average(h: Array, weights: Array) -> Array:
    """Ali and Suresha's Eq. 3 and 4. If no voting source has any weight, all count alike."""
    voting = ~np.isnan(h)
    shares = weights[:, None] * voting
    shares = np.where(shares.any(axis=0), shares, voting)
    totals = shares.sum(axis=0)
    return np.nansum(h * (shares / np.where(totals > 0, totals, 1)), axis=0)


def total(h: Array) -> Array:
    """The sum rule, over the number of sources. It is the average unless one abstains."""
    return np.nansum(h, axis=0) / len(h)


def product(h: Array) -> Array:
    """An abstaining source counts as the geometric mean of the others, not as certainty."""
    return np.nanprod(h, axis=0) ** (len(h) / _voters(h)) * (maximum(h) > 0)


def maximum(h: Array) -> Array:
    return np.nan_to_num(np.fmax.reduce(h, axis=0))


def minimum(h: Array) -> Array:
    return np.nan_to_num(np.fmin.reduce(h, axis=0))


def _voters(h: Array) -> Array:
    return np.maximum(np.count_nonzero(~np.isnan(h), axis=0), 1)
