"""The five fuzzy integral operators of Hadjadji, Chibani and Nemmour (2018), Eq. 7 to 10.

h is the evidence and g the densities, both (members, classes) in [0, 1]. Each operator returns
(classes,). The members, which the paper calls sources, are sorted by falling h, and A_i is the
first i of them. A member whose h is NaN abstains for that class.
"""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion.measure import chain_measures


def sugeno(h: Array, g: Array) -> Array:
    """Return the Sugeno integral (Eq. 7)."""
    return s_and(h, g, alpha=1)


def choquet(h: Array, g: Array) -> Array:
    """Return the Choquet integral (Eq. 8).

    The printed equation sorts h upward but keeps the A_i of the downward order. This is the sum
    that it means.
    """
    return c_and(h, g, alpha=1)


def s_and(h: Array, g: Array, alpha: float) -> Array:
    """Return the Sugeno integral of the OWA-AND evidence (Eq. 9)."""
    evidence, measures = _ordered(h, g, alpha)
    return np.minimum(evidence, measures).max(axis=0)


def c_and(h: Array, g: Array, alpha: float) -> Array:
    """Return the Choquet integral of the OWA-AND evidence (Eq. 9)."""
    evidence, measures = _ordered(h, g, alpha)
    measures[1:] -= measures[:-1].copy()
    return (evidence * measures).sum(axis=0)


def owa_or(h: Array, g: Array, alpha: float, beta: float) -> Array:
    """Return the OWA-OR of the Sugeno integral's terms (Eq. 10).

    Its normaliser is 1/2^L for L voting members, so for β below 1 full evidence scores less than 1.
    """
    terms = np.minimum(*_ordered(h, g, alpha))
    voters = np.count_nonzero(~np.isnan(h), axis=0)
    return (1 - beta) * terms.sum(axis=0) / 2.0**voters + beta * terms.max(axis=0)


def _ordered(h: Array, g: Array, alpha: float) -> tuple[Array, Array]:
    """Sort the members, and return the evidence of Eq. 9 (h itself for α = 1) and g(A_i)."""
    voting = ~np.isnan(h)
    g = np.where(voting, g, 0)
    if not g.all():
        g = np.where(g.any(axis=0), g, voting / np.maximum(voting.sum(axis=0), 1))
    # NaN sorts last. Ties go by density, or the order of the members would affect Eq. 9 and 10.
    order = np.lexsort((-g, -h), axis=0)
    columns = np.arange(h.shape[1])
    h, g = h[order, columns], g[order, columns]
    if alpha < 1:  # Eq. 9 runs over the first i members, whose minimum is the i-th
        h = (1 - alpha) * h.cumsum(axis=0) / np.arange(1, len(h) + 1)[:, None] + alpha * h
    return np.fmax(h, 0), chain_measures(g)
