"""Intervals, tests and curves for right and wrong answers."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import binomtest

from hwr_runtime._internal.arrays import Array

_BINS = 10


def interval(count: int, total: int) -> tuple[float, float]:
    """Wilson's, at 95 %."""
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return float(low), float(high)


def mcnemar(a: Array, b: Array) -> float:
    """The exact two-sided p-value that two systems, with these hits, are equally accurate."""
    differing = int(np.count_nonzero(a != b))
    return float(binomtest(int(np.count_nonzero(a & ~b)), differing).pvalue) if differing else 1.0


def calibration_error(confidences: Sequence[float], right: Sequence[bool]) -> float:
    counts, confidence, accuracy = reliability(confidences, right)
    return float(counts @ np.abs(confidence - accuracy) / len(right))


def reliability(confidences: Sequence[float], right: Sequence[bool]) -> tuple[Array, Array, Array]:
    """The count, mean confidence and accuracy of each bin that is not empty."""
    bins = np.minimum(np.multiply(confidences, _BINS).astype(int), _BINS - 1)
    _, bins, counts = np.unique(bins, return_inverse=True, return_counts=True)
    return counts, np.bincount(bins, confidences) / counts, np.bincount(bins, right) / counts


def read_and_error_rates(
    confidences: Sequence[float], right: Sequence[bool]
) -> tuple[Array, Array]:
    """For each threshold, falling: the share accepted, and the share of those that are wrong."""
    _, steps, counts = np.unique(np.negative(confidences), return_inverse=True, return_counts=True)
    wrong = np.bincount(steps, np.logical_not(right))
    return counts.cumsum() / len(right), wrong.cumsum() / counts.cumsum()
