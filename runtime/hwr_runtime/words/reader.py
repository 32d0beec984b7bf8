"""Reads images of single words or names against the lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning import cleaned_word
from hwr_runtime.cleaning.noise import is_all_noise
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.decision.members import Scores
from hwr_runtime.decision.reader import Query, Reader
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.words.scoring import Scorer

ScoredWord: TypeAlias = tuple[Writing, Scores]


@dataclass(frozen=True)
class WordReader(Reader[Writing, ScoredWord]):
    scorer: Scorer

    def locate(self, scans: Sequence[Grey]) -> list[Writing | Verdict]:
        version = self.scorer.spec.cleaning
        words = (None if is_all_noise(scan) else cleaned_word(scan, version) for scan in scans)
        return [word or Verdict(objection="blank") for word in words]

    def score(self, located: Sequence[Writing], query: Query) -> list[ScoredWord]:
        scores = self.scorer.score([x.ink for x in located], query.top, query.allowed)
        return list(zip(located, scores, strict=True))

    def consult(self, scored: Sequence[ScoredWord], query: Query) -> list[ScoredWord]:
        words = [word for word, _ in scored]
        scores = self.scorer.consult([x.ink for x in words], [x for _, x in scored], query.thorough)
        return list(zip(words, scores, strict=True))

    def judge(self, scored: Sequence[ScoredWord], query: Query) -> list[Verdict]:
        verdicts = []
        for word, scores in scored:
            verdict = self.scorer.judge.verdict(scores, query.top, query.allowed)
            verdicts.append(replace(verdict, objection="clipped") if word.is_clipped else verdict)
        return verdicts

    @property
    def removes_stamps(self) -> bool:
        """A bundle of the first release keeps the answers that it gave."""
        return self.scorer.spec.cleaning > 1
