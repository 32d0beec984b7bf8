"""Marks a recogniser's answers to labelled images as right or wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime import Candidate, Result
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.words.decision import Reading
from hwr_trainer.datasets import Sample
from hwr_trainer.evaluation.report.content import Opinion

TOP = 5
"""The largest N for which top-N accuracy is measured."""


@dataclass(frozen=True)
class Answer:
    """A result, marked against its sample's label."""

    sample: Sample
    result: Result
    known: bool
    """Whether some class of the lexicon would be right."""
    rank: int | None
    """The rank of the first right candidate, from 1, or None if no candidate is right."""

    @property
    def right(self) -> bool:
        return self.rank == 1


class Marker:
    """Compares answers with samples by label, or by code where every sample and class has one.

    Published results on IFN/ENIT count an answer as right when its postcode is.
    """

    def __init__(self, samples: Sequence[Sample], classes: Sequence[ClassEntry]) -> None:
        self._by_code = all(sample.code for sample in samples) and all(c.code for c in classes)
        self._classes = classes
        self._lexicon = set(map(self.key, classes))

    @property
    def scored_by(self) -> str:
        return "code" if self._by_code else "label"

    def key(self, named: Sample | ClassEntry | Candidate) -> str | None:
        """Return the label or code that an answer must share with its sample to be right."""
        return named.code if self._by_code else named.label

    def mark(self, sample: Sample, result: Result) -> Answer:
        wanted = self.key(sample)
        places = (n for n, each in enumerate(result.candidates, 1) if self.key(each) == wanted)
        return Answer(sample, result, wanted in self._lexicon, next(places, None))

    def opinions(self, sample: Sample, members: Sequence[str], reading: Reading) -> list[Opinion]:
        """Return each member's own first choice, marked as right or wrong."""
        opinions = []
        for name, distances in zip(members, reading.distances, strict=True):
            if np.isnan(distances).all():
                opinions.append(Opinion(name, None, False))
            else:
                entry = self._classes[reading.classes[np.nanargmin(distances)]]
                opinions.append(Opinion(name, entry.label, self.key(entry) == self.key(sample)))
        return opinions
