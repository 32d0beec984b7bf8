"""The probability that an answer is right, and whether to accept it.

It is a logistic function of a few features. None of them is normalised over the lexicon or over the
labels allowed, so a word that belongs to no class is not pushed towards certainty by having few
rivals.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import KINDS, Enrolled

CONFIDENCE_FEATURES = ("bias", "score", "lead", "clearance", "scarcity", "excess")
"""They are followed by each member's distance, under the member's name."""

_RIVALS = 4
_HALF_TRUST = 10  # samples; the `dm` of a smaller class is mostly chance
_LOWEST_SCORE = 1e-30


@dataclass(frozen=True)
class Calibration:
    weights: dict[str, float] = field(default_factory=dict)
    """By name. A name that is not named weighs nothing."""
    threshold: float = 1.0
    basis: Literal["generic", "out-of-fold", "scans"] = "generic"
    max_error: float = 0.01
    """The share of wrong answers among accepted ones that the threshold was chosen for."""

    def __post_init__(self) -> None:
        require(0 <= self.threshold <= 1, "threshold", self.threshold, "from 0 to 1")
        require(0 < self.max_error < 1, "max_error", self.max_error, "between 0 and 1")


@dataclass(frozen=True)
class Confidence:
    samples: Calibration = Calibration()
    spelling: Calibration = Calibration()
    both: Calibration = Calibration()
    background: float | None = None
    """A score that some wrong class would usually reach. No rival counts as weaker than this."""
    absent: float = 0.0
    """The scaled distance that a member counts as giving when it abstains."""
    spoilt: str | None = None
    """The feature that holds the logit of an image being crossed out or noise."""

    def __post_init__(self) -> None:
        require(0 <= (self.background or 0) <= 1, "background", self.background, "from 0 to 1")

    def of(self, kind: Enrolled) -> Calibration:
        calibration: Calibration = getattr(self, kind)
        return calibration

    def without(self, members: Collection[str]) -> "Confidence":
        changes: dict[str, Any] = {}
        for kind in KINDS:
            kept = {name: w for name, w in self.of(kind).weights.items() if name not in members}
            changes[kind] = replace(self.of(kind), weights=kept)
        return replace(self, **changes)

    def features(self, scores: Array, answer: int, d: Array, excess: float, samples: int) -> Array:
        """The values of CONFIDENCE_FEATURES, then the distances.

        scores: (classes,) with the rivals that were not allowed. d: (members,) scaled distances to
        the answer. excess: how far they exceed its `dm`. samples: how many its class has.
        """
        floor = max(self.background or 0, _LOWEST_SCORE)
        others = scores.copy()
        others[answer] = 0
        others.sort()
        strongest = [0.0] * _RIVALS + others[-_RIVALS:].tolist()
        rivals = [math.log(max(each, floor)) for each in strongest[-_RIVALS:]]
        score = math.log(max(scores[answer], _LOWEST_SCORE))
        features = [1, score, score - rivals[-1], score - sum(rivals) / _RIVALS, 1 / (1 + samples)]
        features.append(excess * samples / (samples + _HALF_TRUST))
        return np.array(
            features + [self.absent if math.isnan(each) else each for each in d.tolist()]
        )


def logistic(logit: Array | float) -> Array:
    return 0.5 + 0.5 * np.tanh(np.divide(logit, 2))
