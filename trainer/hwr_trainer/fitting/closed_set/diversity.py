"""Measures of pairwise diversity between members (Azizi, Farah and Sellami, §4.1).

Each takes two members' hits: (samples,) booleans that say where the member was right. Where a
measure is undefined, it is 1 (alike) if the hits are identical, and otherwise 0 (independent).
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hwr_runtime._internal.arrays import Array


def error_correlation(a: Array, b: Array) -> float:
    """Return the Pearson correlation of two members' hits, which equals that of their errors."""
    return float(np.corrcoef(a, b)[0, 1] if a.std() and b.std() else np.array_equal(a, b))


def q_statistic(a: Array, b: Array) -> float:
    """Return Yule's Q, from -1 to 1. It is positive if the members err on the same samples."""
    same, apart = np.mean(a & b) * np.mean(~a & ~b), np.mean(a & ~b) * np.mean(~a & b)
    return float((same - apart) / (same + apart) if same + apart else np.array_equal(a, b))


def disagreement(a: Array, b: Array) -> float:
    """Return the share of samples on which exactly one of the two members is right."""
    return float(np.mean(a != b))


MEASURES: dict[str, Callable[[Array, Array], float]] = {
    "correlation": error_correlation,
    "q": q_statistic,
    "disagreement": disagreement,
}


def likeness(measure: str, hits: Array) -> float:
    """Return a measure's mean over all pairs of members, signed so that lower is more diverse.

    hits: (members, samples).
    """
    mean = float(np.mean([MEASURES[measure](a, b) for a, b in combinations(hits, 2)]))
    return -mean if measure == "disagreement" else mean
