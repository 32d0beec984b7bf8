"""Puts labelled images to a scorer, through the runtime's own `Recognizer`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime import ImageError, Recognizer, Result
from hwr_runtime.preprocess.cleaning import clean
from hwr_runtime.scoring import Scorer
from hwr_trainer.datasets import Sample
from hwr_trainer.evaluation.answers import Answer, identity
from hwr_trainer.evaluation.sections import TOP
from hwr_trainer.report.content import Opinion
from hwr_trainer.workers import with_progress


@dataclass(frozen=True)
class Reader:
    scorer: Scorer
    by_code: bool

    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        recognizer, key = Recognizer(self.scorer), identity(self.by_code)
        lexicon, answers = set(map(key, self.scorer.classes)), []
        for sample in with_progress(samples, len(samples), "Reading"):
            try:
                result = recognizer.recognize(sample.load(), top=TOP)
            except ImageError as error:
                result = Result(error=str(error))
            places = (n for n, c in enumerate(result.candidates, 1) if key(c) == key(sample))
            answers.append(Answer(sample, result, key(sample) in lexicon, next(places, None)))
        return answers

    def opinions(self, answer: Answer) -> list[Opinion]:
        """For an answer that has a label."""
        ink, key = clean(answer.sample.load()), identity(self.by_code)
        assert ink is not None
        reading, opinions = self.scorer.read(ink), []
        for name, distances in zip(self.scorer.spec.member_names, reading.distances, strict=True):
            if np.isnan(distances).all():
                opinions.append(Opinion(name, None, False))
            else:
                entry = self.scorer.classes[reading.classes[np.nanargmin(distances)]]
                opinions.append(Opinion(name, entry.label, key(entry) == key(answer.sample)))
        return opinions
