"""Reads a cheque: checks its amount in figures against its amount in words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.decision.calibration import LEAST, log_odds
from hwr_runtime.decision.reader import Query
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.reader import RULED_OUT, DocumentReader, agreement, is_settled
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.kinds import Ranking
from hwr_runtime.fields.kinds.grammatical import TIE
from hwr_runtime.fields.reader import Ranked, ValueReader
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.results import Candidate, Reason

Amounts: TypeAlias = Sequence[Ranked | None]
"""The figures and the words, with None for a blank."""

_SURE = 0.8  # a field with this probability for an amount is not talked out of it
_OFFERED, _WORTH_OFFERING = 3, math.log(0.02)  # the amounts that the other field is asked about
_RULED_OUT = math.log(RULED_OUT)
_LOWEST = -30.0  # of a log probability, so that a field with no such amount still ranks the rest


class ChequeReader(DocumentReader[Amounts]):
    """Takes each amount from its zone."""

    document: Cheque

    @property
    def readers(self) -> list[ValueReader]:
        """Those of the figures and of the words."""
        readers = map(self.fields.get, self.document.field_names)
        return [each for each in readers if isinstance(each, ValueReader)]

    def _locate_pair(self, sheet: Sheet) -> dict[str, list[Writing]]:
        return {name: self._in_zone(sheet, name) for name in self.document.field_names}

    def _score_pair(self, first: Sequence[Writing], second: Sequence[Writing]) -> Amounts:
        found = (
            x.score(own, Query()) for x, own in zip(self.readers, (first, second), strict=True)
        )
        return [own[0] if own else None for own in found]

    def _consult_pair(self, pair: Amounts, query: Query) -> Amounts:
        """The less sure field goes first, since that often settles the cheque."""
        amounts, readers = list(pair), self.readers
        written = [(index, each) for index, each in enumerate(pair) if each and each.ranking.logs]
        for index, own in sorted(written, key=lambda x: max(x[1].ranking.logs.values())):
            if query.thorough or not is_settled(self.cross_check(amounts, 1), self.document):
                (amounts[index],) = readers[index].consult([own], Query(thorough=True))
        return amounts

    def cross_check(self, pair: Amounts, top: int) -> Verdict:
        (figures, words), readers = pair, self.readers
        own = [
            reader.judge([each], Query(top))[0] if each else reader.calibrated(None)
            for reader, each in zip(readers, pair, strict=True)
        ]
        fields = dict(zip(self.document.field_names, own, strict=True))
        written = [role for role, each in zip(self.document.roles, pair, strict=True) if each]
        read = [each.candidates for each in own if each.candidates]
        if len(written) == 1 and written[0] in self.document.alone:
            return self._with_caution(replace(own[0 if figures else 1], fields=fields))
        if figures and words and len(read) == 2:
            rankings = figures.ranking, words.ranking
            extended = [
                readers[0].ranking_with(figures, _offered(words.ranking)),
                readers[1].ranking_with(words, _offered(figures.ranking)),
            ]
            verdict = joined(self.document, rankings, extended, top)
        else:
            reason: Reason = "incomplete" if read else "not-an-amount" if written else "blank"
            verdict = Verdict(candidates=read[0] if read else (), objection=reason)
        verdict = replace(verdict, fields=fields, legibility=own[0].legibility * own[1].legibility)
        return self._with_caution(self.calibrated(verdict))

    def _with_caution(self, verdict: Verdict) -> Verdict:
        """Raise the threshold to what the form demands for so large an amount."""
        if not (verdict.label and verdict.calibration):
            return verdict
        steps = [x.threshold for x in self.document.caution if float(verdict.label) > x.above]
        threshold = max([verdict.calibration.threshold, *steps])
        return replace(verdict, calibration=replace(verdict.calibration, threshold=threshold))


def joined(
    cheque: Cheque, own: Sequence[Ranking], extended: Sequence[Ranking], top: int
) -> Verdict:
    """Multiply the two fields' probabilities, and object if either contradicts the product.

    `own` are the rankings of the figures and of the words. `extended` are the same, each with the
    amounts that the other field has offered.
    """
    figures, words = extended
    labels = list(figures.logs | words.logs)
    table = np.array([[x.logs.get(y, _LOWEST) for y in labels] for x in extended])
    fused = (table := table.clip(_LOWEST)).sum(axis=0)
    scores, order = np.exp(fused - np.logaddexp.reduce(fused)), np.argsort(-fused, kind="stable")
    best = order[0]
    candidates = tuple(
        Candidate(label=labels[x], score=min(float(scores[x]), 1))
        for x in order[:top]
        if scores[x] > LEAST
    )
    if objection := _contradiction([*map(_sure_of, own)], labels[best], table, best):
        return Verdict(candidates=candidates, objection=objection)
    if len(order) > 1 and fused[best] - fused[order[1]] < TIE:
        return Verdict(candidates=candidates, objection="ambiguous")
    misfit = figures.misfit(table[0].max()) + words.misfit(table[1].max())
    features = agreement(cheque, log_odds(scores[best]), [_doubt(x, best) for x in table], misfit)
    return Verdict(candidates=candidates, features=features)


def _offered(ranking: Ranking) -> list[str]:
    return [x for x, log in islice(ranking.logs.items(), _OFFERED) if log > _WORTH_OFFERING]


def _contradiction(sure: list[set[str]], label: str, table: Array, chosen: int) -> Reason | None:
    """Return a reason to reject the fused amount if either field contradicts it.

    sure: the amounts that each field is sure of.
    table: (2, amounts) each field's log probabilities.
    """
    if table[:, chosen].min() < _RULED_OUT or any(own and label not in own for own in sure):
        is_clash = all(sure) or table[[0, 1], table.argmax(axis=1)[::-1]].max() < _RULED_OUT
        return "mismatch" if is_clash else "unsure"
    return None


def _sure_of(ranking: Ranking) -> set[str]:
    """Return the amount that a field is sure of, or all the meanings of such a text, or nothing."""
    best = max(ranking.logs.values())
    tied = {x: math.exp(log) for x, log in ranking.logs.items() if log > best - TIE}
    return set(tied) if sum(tied.values()) >= _SURE else set()


def _doubt(logs: Array, chosen: int) -> float:
    """Return the log odds against one amount in a field. Any that tie with it count for it."""
    return -log_odds(float(np.exp(logs[np.abs(logs - logs[chosen]) < TIE]).sum()))
