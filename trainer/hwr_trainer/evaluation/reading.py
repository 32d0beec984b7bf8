"""Puts labelled images to a scorer, by the path that a device's images take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime.cleaning import clean
from hwr_runtime.reading.loading import Loaded
from hwr_runtime.reading.reader import Question, decoded
from hwr_runtime.words.scoring import Scorer
from hwr_trainer.datasets import Sample
from hwr_trainer.evaluation.answers import Answer, identity
from hwr_trainer.evaluation.report.content import Opinion
from hwr_trainer.evaluation.sections import TOP
from hwr_trainer.parallel.workers import with_progress


@dataclass(frozen=True)
class Reader:
    scorer: Scorer
    by_code: bool

    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        question, key = Question(Loaded.of(self.scorer), TOP, None), identity(self.by_code)
        lexicon, answers = set(map(key, self.scorer.classes)), []
        results = question.answers(decoded(sample.load) for sample in samples)
        for sample, result in zip(
            with_progress(samples, len(samples), "Reading"), results, strict=True
        ):
            places = (n for n, c in enumerate(result.candidates, 1) if key(c) == key(sample))
            answers.append(Answer(sample, result, key(sample) in lexicon, next(places, None)))
        return answers

    def opinions(self, answer: Answer) -> list[Opinion]:
        """For an answer that has a label."""
        ink, key = clean(answer.sample.load()), identity(self.by_code)
        assert ink is not None
        reading, opinions = self.scorer.read([ink])[0], []
        for name, distances in zip(self.scorer.spec.member_names, reading.distances, strict=True):
            if np.isnan(distances).all():
                opinions.append(Opinion(name, None, False))
            else:
                entry = self.scorer.classes[reading.classes[np.nanargmin(distances)]]
                opinions.append(Opinion(name, entry.label, key(entry) == key(answer.sample)))
        return opinions
