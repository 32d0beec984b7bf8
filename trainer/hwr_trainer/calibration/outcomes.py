"""Turns trials into the examples that confidence is fitted to: right and wrong answers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.decision import Judge, Reading
from hwr_trainer.validation.trials import UNKNOWN, Trials

UNKNOWN_SHARE = 0.15
"""The share of images that are assumed to show a word outside the lexicon."""


@dataclass(frozen=True)
class ScoredTrials:
    """Trials with their fused scores."""

    trials: Trials
    scores: Array
    """(images, listed)"""
    simulates_unknown: bool
    """Whether each image also counts as an unknown word, with its own class taken away. That is
    sound where no class's model depends on the other classes."""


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


def outcomes_of(judge: Judge, scored: ScoredTrials, typical: bool = True) -> Outcomes:
    """Answer every trial, and weigh the unknown words up or down to their expected share.

    That is UNKNOWN_SHARE, or their share of the trials if that is higher and the trials are
    `typical` of real use.
    """
    rows = []
    for reading, truth, inside in _readings(judge, scored):
        place = int(reading.scores.argmax())
        features, legibility = judge.confidence_inputs(reading, place)
        answer = reading.classes[place]
        kind = judge.classes[answer].enrolled
        rows.append((features, truth in judge.alike(int(answer)), legibility, answer, kind, inside))
    table, right, legible, answers, kinds, insides = map(np.array, zip(*rows, strict=True))
    share = min(max(UNKNOWN_SHARE, typical * np.mean(scored.trials.truth == UNKNOWN)), 0.9)
    outside_weight = share / (1 - share) * insides.sum() / max((~insides).sum(), 1)
    weight = np.where(insides, 1, outside_weight)
    return Outcomes(table, right, legible, weight, answers, kinds, insides)


def _readings(judge: Judge, scored: ScoredTrials) -> Iterator[tuple[Reading, int, bool]]:
    """Yield each reading with its true class, and whether that class counts as in the lexicon."""
    trials = scored.trials
    for reading, truth in zip(trials.readings(scored.scores), trials.truth.tolist(), strict=True):
        yield reading, truth, truth != UNKNOWN
        others = ~np.isin(reading.classes, judge.alike(truth))
        if scored.simulates_unknown and truth != UNKNOWN and others.any():
            classes, distances = reading.classes[others], reading.distances[:, others]
            scores = reading.scores[others]
            if judge.spec.fusion.compares:
                scores = judge.spec.fuse(distances, judge.dm[:, classes])
            yield (
                replace(reading, classes=classes, distances=distances, scores=scores),
                truth,
                False,
            )
