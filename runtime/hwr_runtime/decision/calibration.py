"""Confidence: a logistic function of an answer's features, and the threshold that it must reach."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import require

LEAST = 1e-6
"""No probability counts as nearer than this to 0 or to 1."""


@dataclass(frozen=True)
class Calibration:
    """The weights of the confidence features, and the confidence needed to accept an answer."""

    weights: dict[str, float] = field(default_factory=dict)
    """By the feature's name. A feature that is not listed has a weight of 0."""
    threshold: float = 1.0
    basis: Literal["generic", "out-of-fold", "scans"] = "generic"
    """Where the weights come from: the recipe, held-out samples, or `hwr-train calibrate`."""
    max_error: float = 0.01
    """The share of wrong answers among accepted ones that the threshold was chosen for."""

    def __post_init__(self) -> None:
        require(0 <= self.threshold <= 1, "threshold", self.threshold, "from 0 to 1")
        require(0 < self.max_error < 1, "max_error", self.max_error, "between 0 and 1")

    def weights_of(self, features: Iterable[str]) -> Array:
        return np.array([self.weights.get(name, 0) for name in features])


def confidence_of(features: Array, weights: Array, legibility: Array | float) -> Array:
    """The confidence of one answer, or of several. The last axis of `features` is the weights'."""
    return logistic(features @ weights) * legibility


def logistic(logit: Array | float) -> Array:
    return 0.5 + 0.5 * np.tanh(np.divide(logit, 2))


def log_odds(probability: float) -> float:
    return math.log(max(probability, LEAST) / max(1 - probability, LEAST))
