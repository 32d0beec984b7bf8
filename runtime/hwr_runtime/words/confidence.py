"""The features that a word's confidence is computed from, and their calibrations.

None of them is normalised over the lexicon or over the labels allowed, so a word that belongs to no
class is not pushed towards certainty by having few rivals.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import KINDS, Enrolled
from hwr_runtime.decision.calibration import Calibration

CONFIDENCE_FEATURES = ("bias", "score", "lead", "clearance", "scarcity", "excess")
"""docs/confidence.md defines them. Each member's distance follows, under the member's name."""

_RIVALS = 4  # the runners-up that `clearance` averages over
_MOST_TWINS = 8  # that `crowding` counts, so that a longer shortlist does not add to it
_HALF_TRUST = 10  # samples at which `excess` counts half; a smaller class's `dm` is mostly chance
_LOWEST_SCORE = 1e-30
_UNCALIBRATED = Calibration()


@dataclass(frozen=True)
class Confidence:
    """A recipe's `[confidence]` table.

    It has one calibration for each way that a class can be enrolled: from samples, from its
    spelling, or from both.
    """

    samples: Calibration = _UNCALIBRATED
    spelling: Calibration = _UNCALIBRATED
    both: Calibration = _UNCALIBRATED
    background: float | None = None
    """A score that some wrong class would usually reach. No rival counts as weaker than this."""
    absent: float = 0.0
    """The scaled distance that a member counts as giving when it abstains."""
    spoilt: str | None = None
    """The feature that holds the logit of an image being crossed out or noise."""
    lexicon: bool = added_in("0.2.0", False)
    """Whether there are the features `size` and `crowding`, for the lexicon and its near twins."""
    letters: str | None = added_in("0.2.0", None)
    """The spelling member that gives the feature `misfit`, if there is to be one."""

    def __post_init__(self) -> None:
        require(0 <= (self.background or 0) <= 1, "background", self.background, "from 0 to 1")

    @property
    def optional_features(self) -> list[str]:
        """The names of the features that follow the members' distances."""
        return ["size", "crowding"] * self.lexicon + ["misfit"] * bool(self.letters)

    def of(self, kind: Enrolled) -> Calibration:
        calibration: Calibration = getattr(self, kind)
        return calibration

    def without(self, members: Collection[str]) -> "Confidence":
        """Return a copy without the weights of these members."""
        changes: dict[str, Any] = {}
        if self.letters in members:
            changes["letters"], members = None, {*members, "misfit"}
        for kind in KINDS:
            kept = {name: w for name, w in self.of(kind).weights.items() if name not in members}
            changes[kind] = replace(self.of(kind), weights=kept)
        return replace(self, **changes)

    def features(self, scores: Array, answer: int, d: Array, excess: float, samples: int) -> Array:
        """Return the values of CONFIDENCE_FEATURES, followed by the members' distances.

        scores: (classes,) fused scores, including those of rivals that the caller did not allow.
        answer: the answer's index in `scores`.
        d: (members,) scaled distances to the answer.
        excess: how far those exceed the answer's `dm`.
        samples: how many samples the answer's class has.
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

    def optional_values(
        self, score: float, rivals: Array, classes: int, d: float, letters: int
    ) -> list[float]:
        """Return the values of `optional_features`.

        score, rivals: the answer's, and those of the other listed classes.
        classes: the size of the lexicon.
        d: the scaled distance of the member `letters` to the answer, which has that many letters.
        """
        values = []
        if self.lexicon:
            near = int((rivals * rivals >= score * min(self.background or 0, score)).sum())
            values += [math.log(classes), math.log1p(min(near, _MOST_TWINS))]
        if self.letters:
            values.append(0 if math.isnan(d) else d * d / max(letters, 1))
        return values
