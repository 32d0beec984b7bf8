"""Confidence intervals, significance tests and curves for right and wrong answers."""

from collections.abc import Sequence

import numpy as np
from scipy.special import bdtr

from hwr_runtime._internal.arrays import Array

_BINS = 10


def mcnemar(a: Array, b: Array) -> float:
    """Return the two-sided p-value of McNemar's exact test that two systems are equally accurate.

    a, b: (samples,) whether each system was right.
    """
    wins = int(np.count_nonzero(a & ~b)), int(np.count_nonzero(b & ~a))
    return min(1.0, 2 * float(bdtr(min(wins), sum(wins), 0.5))) if any(wins) else 1.0


def calibration_error(confidences: Sequence[float], right: Sequence[bool]) -> float:
    """Return the expected calibration error (ECE), over ten bins of equal width."""
    counts, confidence, accuracy = reliability(confidences, right)
    return float(counts @ np.abs(confidence - accuracy) / len(right))


def reliability(confidences: Sequence[float], right: Sequence[bool]) -> tuple[Array, Array, Array]:
    """Return the count, mean confidence and accuracy of each non-empty confidence bin."""
    bins = np.minimum(np.multiply(confidences, _BINS).astype(int), _BINS - 1)
    _, bins, counts = np.unique(bins, return_inverse=True, return_counts=True)
    return counts, np.bincount(bins, confidences) / counts, np.bincount(bins, right) / counts


def read_and_error_rates(
    confidences: Sequence[float], right: Sequence[bool], weights: Array | None = None
) -> tuple[Array, Array]:
    """Return the share of answers accepted, and the share of those that are wrong.

    Each array has a value for every distinct confidence taken as the threshold, highest first.
    """
    steps = np.unique(np.negative(confidences), return_inverse=True)[1]
    weights = np.ones(len(right)) if weights is None else weights
    read, wrong = (
        np.bincount(steps, x).cumsum() for x in (weights, weights * np.logical_not(right))
    )
    return read / read[-1], wrong / read.clip(1e-300)
