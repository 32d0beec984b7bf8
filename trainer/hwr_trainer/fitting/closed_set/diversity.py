"""Pairwise diversity (Azizi, Farah and Sellami, §4.1).

Each measure takes two members' hits, as (samples,) booleans. Where one is undefined, the members
count as alike if their hits are, and otherwise as independent.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hwr_runtime._internal.arrays import Array


def error_correlation(a: Array, b: Array) -> float:
    return float(np.corrcoef(a, b)[0, 1] if a.std() and b.std() else np.array_equal(a, b))


def q_statistic(a: Array, b: Array) -> float:
    same, apart = np.mean(a & b) * np.mean(~a & ~b), np.mean(a & ~b) * np.mean(~a & b)
    return float((same - apart) / (same + apart) if same + apart else np.array_equal(a, b))


def disagreement(a: Array, b: Array) -> float:
    return float(np.mean(a != b))


MEASURES: dict[str, Callable[[Array, Array], float]] = {
    "correlation": error_correlation,
    "q": q_statistic,
    "disagreement": disagreement,
}


def likeness(measure: str, hits: Array) -> float:
    """The mean over all pairs of (members, samples), signed so that lower is more diverse."""
    mean = float(np.mean([MEASURES[measure](a, b) for a, b in combinations(hits, 2)]))
    return -mean if measure == "disagreement" else mean
