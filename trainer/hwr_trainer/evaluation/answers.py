"""Marks a recogniser's answers to labelled images as right or wrong."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_runtime import Candidate, Result
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.decision.members import Scores
from hwr_runtime.text.codes import all_codes
from hwr_runtime.words.lookalikes import on_paper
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

    Published results on IFN/ENIT count an answer as right when its postcode is. A name that
    several places share is right for any of their codes.
    """

    def __init__(self, samples: Sequence[Sample], classes: Sequence[ClassEntry]) -> None:
        self._by_code = all(sample.code for sample in samples) and all(map(all_codes, classes))
        self._classes, self._codes = classes, {each.label: all_codes(each) for each in classes}
        self._lexicon = {key for entry in classes for key in self.keys(entry)}

    @property
    def scored_by(self) -> str:
        return "code" if self._by_code else "label"

    def key(self, sample: Sample) -> str | None:
        """Return the label or code that an answer must have to be right."""
        return sample.code if self._by_code else sample.label

    def keys(self, named: ClassEntry | Candidate) -> tuple[str, ...]:
        """Return the label or the codes that a class or an answer is right for."""
        return all_codes(named) if self._by_code else (named.label,)

    def mark(self, sample: Sample, result: Result) -> Answer:
        wanted = self.key(sample)
        hits = [wanted in self.keys(each) for each in result.candidates]
        if (is_known := wanted in self._lexicon) and not (any(hits) or self._by_code):
            hits = [self._stands_for(each, sample.label) for each in result.candidates]
        return Answer(sample, result, is_known, hits.index(True) + 1 if any(hits) else None)

    def _stands_for(self, answer: Candidate, label: str) -> bool:
        """Whether an answer is a look-alike of a class's label, and has that class's codes."""
        if on_paper(answer.label) != on_paper(label):
            return False
        return set(self._codes[label]) <= set(all_codes(answer))

    def is_right(self, sample: Sample, index: int) -> bool:
        """Whether the class with this index would be a right answer."""
        entry = self._classes[index]
        is_alike = not self._by_code and self._on_paper[index] == on_paper(sample.label)
        return is_alike or self.key(sample) in self.keys(entry)

    @cached_property
    def _on_paper(self) -> list[str]:
        return [on_paper(entry.label) for entry in self._classes]

    def opinions(self, sample: Sample, members: Sequence[str], scores: Scores) -> list[Opinion]:
        """Return each member's own first choice, marked as right or wrong."""
        opinions = []
        for name, distances in zip(members, scores.distances, strict=True):
            if np.isnan(distances).all():
                opinions.append(Opinion(name, None, False))
            else:
                index = scores.values[np.nanargmin(distances)]
                opinions.append(
                    Opinion(name, self._classes[index].label, self.is_right(sample, index))
                )
        return opinions
