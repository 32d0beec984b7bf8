"""Turns an image's scores into a result: its candidates, its confidence and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.results import Candidate, Reason, Result
from hwr_runtime.text.codes import all_codes, code_fields
from hwr_runtime.words.confidence import logistic
from hwr_runtime.words.lookalikes import lookalike_groups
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
    joins_lookalikes: bool = True
    """Whether labels that look alike on paper are one answer, and not rivals."""

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        return lookalike_groups(x.label for x in self.classes) if self.joins_lookalikes else {}

    def alike(self, index: int) -> tuple[int, ...]:
        """Return a class and its look-alikes, in the order in which they were listed."""
        return self._groups.get(index, (index,))

    def result(self, reading: Reading, top: int, allowed: Array | None = None) -> Result:
        """Answer with the best `top` of the `allowed` classes, given as indices."""
        ranking = (-reading.scores).argsort(kind="stable")
        if allowed is not None:
            ranking = ranking[np.isin(reading.classes[ranking], allowed)]
        if not len(ranking):
            return Result(model=self.model, error="allowed: an update has removed all these labels")
        index = int(reading.classes[place := ranking[0]])
        calibration = self.spec.confidence.of(self.classes[index].enrolled)
        weights = calibration.weights_of(self.spec.confidence_features)
        features, legibility = self.confidence_inputs(reading, place)
        confidence, chosen = float(confidence_of(features, weights, legibility)), None
        # Only samples can show that writers keep two look-alikes apart.
        if len(group := self.alike(index)) > 1 and all(self.classes[x].samples for x in group):
            features = self.confidence_inputs(reading, place, against_lookalikes=True)[0]
            if (alone := confidence_of(features, weights, legibility)) >= calibration.threshold:
                confidence, chosen = float(alone), group
        candidates = tuple(islice(self._candidates(reading, ranking, allowed, chosen), top))
        accepted = confidence >= calibration.threshold
        return Result(
            label=candidates[0].label,
            code=candidates[0].code,
            codes=candidates[0].codes,
            spellings=candidates[0].spellings,
            confidence=confidence,
            accepted=accepted,
            reason=None if accepted else reason_for(legibility),
            calibration=calibration.basis,
            candidates=candidates,
            model=self.model,
        )

    def _candidates(
        self, reading: Reading, ranking: Array, allowed: Array | None, apart: tuple[int, ...] | None
    ) -> Iterator[Candidate]:
        """Yield the classes by rank. Look-alikes come as one, except for the group `apart`."""
        seen: set[int] = set()
        classes, scores = reading.classes[ranking].tolist(), reading.scores[ranking].tolist()
        for index, score in zip(classes, scores, strict=True):
            if index in seen:
                continue
            group = (index,) if self.alike(index) == apart else self.alike(index)
            seen.update(group)
            first, *others = (
                self.classes[x] for x in group if x == index or allowed is None or x in allowed
            )
            codes = code_fields(all_codes(first, *others))
            yield Candidate(label=first.label, score=score, spellings=first.spellings, **codes)

    def confidence_inputs(
        self, reading: Reading, place: int, against_lookalikes: bool = False
    ) -> tuple[Array, float]:
        """Return the confidence features of the class at one place on the shortlist, and the
        probability that the image is neither crossed out nor noise."""
        spec, index = self.spec, reading.classes[place]
        d = reading.distances[:, place] / spec.scales
        beyond_usual = (d - self.dm[:, index] / spec.scales) * spec.densities
        excess = np.add.reduce(beyond_usual, where=d == d)  # NaN, an abstention, is left out
        samples = self.classes[index].samples
        scores = reading.scores
        if len(group := self.alike(int(index))) > 1 and not against_lookalikes:
            scores = scores * ((reading.classes == index) | ~np.isin(reading.classes, group))
        features = spec.confidence.features(scores, place, d, excess, samples)
        if reading.illegibility is None:
            return features, 1.0
        return features, float(logistic(self.tolerances[index] - reading.illegibility))


def confidence_of(features: Array, weights: Array, legibility: Array | float) -> Array:
    """The confidence of one answer, or of several. The last axis of `features` is the weights'."""
    return logistic(features @ weights) * legibility


def reason_for(legibility: float, objection: Reason | None = None) -> Reason:
    """Say why an answer was rejected. Looking crossed out comes before any other objection."""
    return "crossed-out" if legibility < 0.5 else objection or "unsure"
