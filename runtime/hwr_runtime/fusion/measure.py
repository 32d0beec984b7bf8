"""Sugeno's λ-measure: the worth of a set of members, given the density g of each.

Hadjadji, Chibani and Nemmour (2018), Eq. 3 to 6. Arrays are (members, classes), and every class has
its own λ. Adding a member to a set A gives g(A) + g + λ g(A) g, and λ is whatever makes the whole
set Z worth 1.
"""

import numpy as np

from hwr_runtime._internal.arrays import Array

_NEGLIGIBLE = 1e-30  # below this a density counts as 0, which keeps λ finite
_TOLERANCE = 1e-12
_MAX_STEPS = 60


def chain_measures(densities: Array) -> Array:
    """Return the measure of the first i members, g({z_1 … z_i}), for each i. The last row is 1.

    No λ exists when fewer than two densities are above 0. A sole member then gets the whole
    measure, and when there is none, all share it equally.
    """
    g = np.multiply(densities, densities > _NEGLIGIBLE, dtype=np.float64)
    if (counted := (g > 0).sum(axis=0)).min(initial=2) < 2:
        g = np.where(counted == 0, 1 / len(g), np.where(counted == 1, g > 0, g))
    measures, growth = g.copy(), 1 + solve_lambda(g) * g
    for i in range(1, len(g)):
        measures[i] += measures[i - 1] * growth[i]
    return np.minimum(measures / measures[-1], 1)


def solve_lambda(densities: Array) -> Array:
    """Return λ (classes,): the root of Eq. 6 in [-1, ∞), which is 0 where the densities sum to 1.

    Dividing out the trivial root leaves g(Z) = e_1 + e_2 λ + e_3 λ² + … = 1, where e_k is the sum
    of all products of k densities.
    """
    count = len(densities)
    e = np.zeros((max(count, 3) + 1, *densities.shape[1:]))
    e[0] = 1
    for g in densities:
        e[1:] += g * e[:-1]
    solvable = e[2] > 0
    shortfall = np.where(solvable, 1 - e[1], 0)
    e[2] = np.where(solvable, e[2], 1)
    if count <= 3:  # the form of the quadratic's root that stays exact as e_3 tends to 0
        root = 2 * shortfall / (e[2] + np.sqrt(np.maximum(e[2] ** 2 + 4 * e[3] * shortfall, 0)))
    else:
        root = _newton(e[2:], shortfall)
    return np.where(solvable & (densities.max(axis=0) >= 1), -1, np.maximum(root, -1))


def _newton(coefficients: Array, shortfall: Array) -> Array:
    """Solve c_0 λ + c_1 λ² + … = shortfall by Newton's method.

    The polynomial rises and is convex from -1 on, so steps from above the root never overshoot it.
    """
    powers = np.arange(1, len(coefficients) + 1).reshape(-1, *[1] * shortfall.ndim)
    # No single term can exceed the shortfall. That bounds the root, within a factor of 2.
    alone = np.maximum(shortfall, 0) / np.maximum(coefficients, 1e-300)
    root = (alone ** (1 / powers)).min(axis=0)
    both, raised = np.array([coefficients, coefficients * powers]), np.ones_like(coefficients)
    for _ in range(_MAX_STEPS):
        raised[1:] = root
        quotient, slope = (both * raised.cumprod(axis=0)).sum(axis=1)
        value = quotient * root - shortfall
        unsettled = value > _TOLERANCE
        if not unsettled.any():
            break
        root = root - np.divide(value, slope, out=np.zeros(root.shape), where=unsettled)
    return root
