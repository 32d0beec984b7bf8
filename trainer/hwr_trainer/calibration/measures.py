"""Restates a 2-additive fuzzy measure as the weights of a mean, in which form it is learnt.

Every such integral is a weighted mean of the members' evidence, and of the minimum and the maximum
of each pair (Grabisch, 1997). So learning those weights, with none below 0, keeps it monotone. The
weights are (members²,): the members', then the pairs' minima's, then their maxima's.
"""

from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array

_DIGITS = 4


def measure_of(weights: Array) -> tuple[Array, Array]:
    """Return the densities (members,) and the symmetric interactions (members, members)."""
    count = round(len(weights) ** 0.5)
    of_minima, of_maxima = np.zeros((2, count, count))
    pairs = np.tril_indices(count, -1)
    of_minima[pairs], of_maxima[pairs] = np.split(weights[count:], 2)
    shared, interactions = (of_minima + of_maxima) / 2, of_minima - of_maxima
    return weights[:count] + shared.sum(0) + shared.sum(1), interactions + interactions.T


def weights_of(densities: Array, interactions: Array) -> Array:
    """Return the weights of a measure, as the inverse of `measure_of`."""
    pairs = interactions[np.tril_indices(len(densities), -1)]
    own = densities - np.abs(interactions).sum(axis=1) / 2
    return np.concatenate([own, pairs, -pairs]).clip(0)


def stored_measure(
    densities: Array, interactions: Array, names: Sequence[str]
) -> list[tuple[float, dict[str, float] | None]]:
    """Return each member's `density` and `interactions`, rounded so that they stay monotone."""
    rounded = np.minimum(np.ceil(densities * 10**_DIGITS) / 10**_DIGITS, 1)
    earlier = np.trunc(np.tril(interactions) * 10**_DIGITS) / 10**_DIGITS
    return [
        (density, {x: y for x, y in zip(names, own, strict=True) if y} or None)
        for density, own in zip(rounded.tolist(), earlier.tolist(), strict=True)
    ]
