"""Turns trials into the examples that confidence is fitted to: right and wrong answers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.decision.members import Scores
from hwr_runtime.words.judge import Judge
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes.options import MAX_UNKNOWN_SHARE
from hwr_trainer.validation.trials import UNKNOWN, Trials

UNKNOWN_SHARE = 0.15
"""The share of images that are assumed to show a word outside the lexicon."""

_Trial: TypeAlias = tuple[Scores, int, bool]
"""A reading, its true class, and whether that class counts as in the lexicon."""


@dataclass(frozen=True)
class ScoredTrials:
    """Trials with their fused scores."""

    trials: Trials
    scores: Array
    """(images, listed)"""
    simulates_unknown: bool
    """Whether each image also counts as an unknown word, with its own class taken away. That is
    sound where no class's model depends on the other classes."""
    weights: Array | None = None
    """(images,) how many images of real use each stands for, if they are no plain sample of it."""

    def of_images(self, chosen: Array) -> "ScoredTrials":
        weights = None if self.weights is None else self.weights[chosen]
        return replace(
            self, trials=self.trials.of_images(chosen), scores=self.scores[chosen], weights=weights
        )


@dataclass(frozen=True)
class Outcomes:
    """Answers, as arrays whose first axis is the answer."""

    features: Array
    """(answers, confidence features)"""
    right: Array
    legibility: Array
    """The probability that the image is neither crossed out nor noise."""
    weight: Array
    answer: Array
    """The index of the class that was answered."""
    kind: Array
    """What that class was enrolled from."""
    inside: Array
    """Whether the image's own class was in the lexicon."""

    def where(self, chosen: Array) -> "Outcomes":
        return Outcomes(**{name: array[chosen] for name, array in vars(self).items()})


def outcomes_of(
    judge: Judge, scored: ScoredTrials, typical: bool = True, stated_share: float | None = None
) -> Outcomes:
    """Answer every trial, and weigh the unknown words up or down to their expected share.

    Unless it is stated, that is UNKNOWN_SHARE, or their share of the trials if that is higher and
    the trials are `typical` of real use.
    """
    versions = list(_known_and_unknown(judge, scored))
    found = _answered(judge, [each for own in versions for each in own])
    weight = found.weight
    if scored.weights is not None:
        weight = np.repeat(scored.weights, [*map(len, versions)])
    share = _expected_share(scored, typical) if stated_share is None else stated_share
    outside_weight = share / (1 - share) * (weight @ found.inside) / max(weight @ ~found.inside, 1)
    return replace(found, weight=weight * np.where(found.inside, 1, outside_weight))


def independent_outcomes(judge: Judge, scored: ScoredTrials, share: float | None) -> Outcomes:
    """Answer each trial once, as a bound requires.

    Where the trials have fewer unknown words than expected, some others stand for unknown ones.
    """
    share = _expected_share(scored, typical=True) if share is None else share
    present = np.mean(scored.trials.truth == UNKNOWN)
    chances = seeded("unknown").random(len(scored.trials.truth)) * (1 - present)
    versions = zip(_known_and_unknown(judge, scored), chances < share - present, strict=True)
    return _answered(judge, [own[-1] if is_swapped else own[0] for own, is_swapped in versions])


def _expected_share(scored: ScoredTrials, typical: bool) -> float:
    present = float(np.average(scored.trials.truth == UNKNOWN, weights=scored.weights))
    return min(max(UNKNOWN_SHARE, typical * present), MAX_UNKNOWN_SHARE)


def _answered(judge: Judge, trials: list[_Trial]) -> Outcomes:
    rows = []
    for reading, truth, inside in trials:
        place = int(reading.fused.argmax())
        features, legibility = judge.confidence_inputs(reading, place)
        answer = int(reading.values[place])
        kind = judge.classes[answer].enrolled
        is_right = truth in judge.answered_with(reading, place)
        rows.append((features, is_right, legibility, 1.0, answer, kind, inside))
    return Outcomes(*map(np.array, zip(*rows, strict=True)))


def _known_and_unknown(judge: Judge, scored: ScoredTrials) -> Iterator[list[_Trial]]:
    """Yield each image's trial, and after it any in which its own class is taken away."""
    trials = scored.trials
    for reading, truth in zip(trials.readings(scored.scores), trials.truth.tolist(), strict=True):
        versions = [(reading, truth, truth != UNKNOWN)]
        others = ~np.isin(reading.values, judge.alike(truth))
        if scored.simulates_unknown and truth != UNKNOWN and others.any():
            classes, distances = reading.values[others], reading.distances[:, others]
            scores = reading.fused[others]
            if judge.spec.compares:
                scores = judge.spec.fuse(distances, judge.dm[:, classes])
            without = replace(reading, values=classes, distances=distances, fused=scores)
            versions.append((without, truth, False))
        yield versions
