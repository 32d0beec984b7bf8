"""Turns an image's scores into a result: its candidates, its confidence and its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.results import Candidate, Reason, Result
from hwr_runtime.text.codes import all_codes, shared_codes
from hwr_runtime.text.script import is_arabic
from hwr_runtime.words.confidence import logistic
from hwr_runtime.words.lookalikes import Joining, lookalike_groups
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
    joining: Joining = "same-codes"

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        if self.joining == "none":
            return {}
        codes = [*map(all_codes, self.classes)] if self.joining == "same-codes" else None
        return lookalike_groups([entry.label for entry in self.classes], codes)

    def alike(self, index: int) -> tuple[int, ...]:
        """Return a class and its look-alikes, in the order in which they were listed."""
        return self._groups.get(index, (index,))

    def answered_with(self, reading: Reading, place: int) -> tuple[int, ...]:
        """Return the classes that an answer at one place on the shortlist stands for.

        They are all its look-alikes, unless samples have shown that those are written differently:
        their scores are then nearer to that of any wrong class than to the answer's.
        """
        index = int(reading.classes[place])
        if len(group := self.alike(index)) == 1 or not all(self.classes[x].samples for x in group):
            return group
        rival = reading.scores[self._other_lookalikes(reading, index)].max(initial=0)
        is_apart = rival**2 < reading.scores[place] * (self.spec.confidence.background or 0)
        return (index,) if is_apart else group

    def _other_lookalikes(self, reading: Reading, index: int) -> Array:
        """Return the mask (listed,) of a class's look-alikes on the shortlist."""
        return np.isin(reading.classes, self.alike(index)) & (reading.classes != index)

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
        confidence = float(confidence_of(features, weights, legibility))
        candidates = tuple(islice(self._candidates(reading, ranking, allowed), top))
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
        self, reading: Reading, ranking: Array, allowed: Array | None
    ) -> Iterator[Candidate]:
        """Yield the classes by rank. Look-alikes come as the first allowed, with all the codes."""
        seen: set[int] = set()
        for place in ranking:
            if int(reading.classes[place]) in seen:
                continue
            group = [x for x in self.answered_with(reading, place) if x not in seen]
            seen.update(group)
            entries = [self.classes[x] for x in group]
            first = self.classes[next(x for x in group if allowed is None or x in allowed)]
            score, codes = float(reading.scores[place]), shared_codes(entries)
            yield Candidate(label=first.label, score=score, spellings=first.spellings, **codes)

    def confidence_inputs(self, reading: Reading, place: int) -> tuple[Array, float]:
        """Return the confidence features of the class at one place on the shortlist, and the
        probability that the image is neither crossed out nor noise."""
        spec, index = self.spec, reading.classes[place]
        # A costly member counts only through the scores, since it is not always consulted.
        d = np.where(spec.costly, np.nan, reading.distances[:, place] / spec.scales)
        beyond_usual = (d - self.dm[:, index] / spec.scales) * spec.densities
        excess = np.add.reduce(beyond_usual, where=d == d)  # NaN, an abstention, is left out
        samples = self.classes[index].samples
        scores = reading.scores
        if int(index) in self._groups:
            scores = scores * ~self._other_lookalikes(reading, int(index))
        features = spec.confidence.features(scores, place, d, excess, samples)
        if spec.confidence.optional_features:
            name, entry = spec.confidence.letters, self.classes[index]
            text = next(filter(is_arabic, [entry.label, *entry.spellings]), entry.label)
            values = spec.confidence.optional_values(
                score=float(scores[place]),
                rivals=np.delete(scores, place),
                classes=len(self.classes),
                d=float(d[spec.member_names.index(name)]) if name else np.nan,
                letters=sum(map(str.isalnum, text)),
            )
            features = np.append(features, values)
        if reading.illegibility is None:
            return features, 1.0
        return features, float(logistic(self.tolerances[index] - reading.illegibility))


def confidence_of(features: Array, weights: Array, legibility: Array | float) -> Array:
    """The confidence of one answer, or of several. The last axis of `features` is the weights'."""
    return logistic(features @ weights) * legibility


def reason_for(legibility: float, objection: Reason | None = None) -> Reason:
    """Say why an answer was rejected. Looking crossed out comes before all but being clipped."""
    return "crossed-out" if legibility < 0.5 and objection != "clipped" else objection or "unsure"
