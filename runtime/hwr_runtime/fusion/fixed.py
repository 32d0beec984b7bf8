"""Fixed fusion rules, which have no parameters to tune.

h is the evidence (members, classes), NaN where a member abstains. Each rule returns (classes,).
"""

import numpy as np

from hwr_runtime._internal.arrays import Array


def average(h: Array) -> Array:
    return np.nansum(h, axis=0) / _voters(h)


def weighted_average(h: Array, weights: Array) -> Array:
    """Return the mean weighted by `weights` (members,): Ali and Suresha's Eq. 3 and 4.

    If no voting member has any weight, all count alike.
    """
    voting = ~np.isnan(h)
    shares = weights[:, None] * voting
    shares = np.where(shares.any(axis=0), shares, voting)
    totals = shares.sum(axis=0)
    return np.nansum(h * (shares / np.where(totals > 0, totals, 1)), axis=0)


def total(h: Array) -> Array:
    """Return the sum divided by the number of members. It is the average unless one abstains."""
    return np.nansum(h, axis=0) / len(h)


def product(h: Array) -> Array:
    """Return the product. An abstaining member counts as the others' geometric mean, not as 1."""
    return np.nanprod(h, axis=0) ** (len(h) / _voters(h)) * (maximum(h) > 0)


def weighted_product(h: Array, weights: Array) -> Array:
    """Return the geometric mean, weighted by `weights` (members,) as in `weighted_average`."""
    logs = np.log(np.maximum(h, np.finfo(float).tiny))
    return np.exp(weighted_average(logs, weights)) * (maximum(h) > 0)


def maximum(h: Array) -> Array:
    return np.nan_to_num(np.fmax.reduce(h, axis=0))


def minimum(h: Array) -> Array:
    return np.nan_to_num(np.fmin.reduce(h, axis=0))


def _voters(h: Array) -> Array:
    return np.maximum(np.count_nonzero(~np.isnan(h), axis=0), 1)
