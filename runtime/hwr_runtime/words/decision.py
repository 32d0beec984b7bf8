"""Turns an image's scores into a result: its candidates, its confidence and its verdict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.results import Candidate, Reason, Result
from hwr_runtime.words.confidence import logistic
from hwr_runtime.words.spec import FusionSpec


@dataclass(frozen=True)
class Reading:
    """One image's distances and scores, for the classes on its shortlist."""

    classes: Array
    """(listed,) indices into the lexicon."""
    distances: Array
    """(members, listed)"""
    scores: Array
    """(listed,) in [0, 1]."""
    illegibility: float | None = None
    """The network's logit that the image is crossed out or noise, if the recipe uses it."""


@dataclass(frozen=True)
class Judge:
    """Estimates how likely an answer is to be right, and accepts or rejects it."""

    spec: FusionSpec
    classes: Sequence[ClassEntry]
    dm: Array
    """(members, classes) each class's mean distance to its own held-out samples."""
    tolerances: Array
    """(classes,) the illegibility at which the confidence in a class is halved."""
    model: str | None = None

    def result(self, reading: Reading, top: int, allowed: Array | None = None) -> Result:
        """Answer with the best `top` of the `allowed` classes, given as indices."""
        ranking = (-reading.scores).argsort(kind="stable")
        if allowed is not None:
            ranking = ranking[np.isin(reading.classes[ranking], allowed)]
        if not len(best := ranking[:top]):
            return Result(model=self.model, error="allowed: an update has removed all these labels")
        entries = [self.classes[index] for index in reading.classes[best].tolist()]
        calibration = self.spec.confidence.of(entries[0].enrolled)
        features, legibility = self.confidence_inputs(reading, best[0])
        weights = calibration.weights_of(self.spec.confidence_features)
        confidence = float(confidence_of(features, weights, legibility))
        accepted = confidence >= calibration.threshold
        return Result(
            label=entries[0].label,
            code=entries[0].code,
            spellings=entries[0].spellings,
            confidence=confidence,
            accepted=accepted,
            reason=None if accepted else reason_for(legibility),
            calibration=calibration.basis,
            candidates=tuple(
                Candidate(
                    label=entry.label, score=score, code=entry.code, spellings=entry.spellings
                )
                for entry, score in zip(entries, reading.scores[best].tolist(), strict=True)
            ),
            model=self.model,
        )

    def confidence_inputs(self, reading: Reading, place: int) -> tuple[Array, float]:
        """Return the confidence features of the class at one place on the shortlist, and the
        probability that the image is neither crossed out nor noise."""
        spec, index = self.spec, reading.classes[place]
        d = reading.distances[:, place] / spec.scales
        beyond_usual = (d - self.dm[:, index] / spec.scales) * spec.densities
        excess = np.add.reduce(beyond_usual, where=d == d)  # NaN, an abstention, is left out
        samples = self.classes[index].samples
        features = spec.confidence.features(reading.scores, place, d, excess, samples)
        if reading.illegibility is None:
            return features, 1.0
        return features, float(logistic(self.tolerances[index] - reading.illegibility))


def confidence_of(features: Array, weights: Array, legibility: Array | float) -> Array:
    """The confidence of one answer, or of several. The last axis of `features` is the weights'."""
    return logistic(features @ weights) * legibility


def reason_for(legibility: float, objection: Reason | None = None) -> Reason:
    """Say why an answer was rejected. Looking crossed out comes before any other objection."""
    return "crossed-out" if legibility < 0.5 else objection or "unsure"
