"""Fuses a cheque's amount in figures with its amount in words."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.documents.verdict import RULED_OUT, Verdict
from hwr_runtime.fields.documents import Cheque
from hwr_runtime.fields.kinds import AmountField
from hwr_runtime.fields.kinds.base import LEAST, log_odds
from hwr_runtime.fields.kinds.grammatical import TIE, Ranking
from hwr_runtime.fields.reading import FieldReader, FieldReading, Seen
from hwr_runtime.results import Candidate, Reason

_SURE = 0.8  # a field with this probability for an amount is not talked out of it
_OFFERED, _WORTH_OFFERING = (
    3,
    math.log(0.02),
)  # the amounts that are searched for in the other field
_RULED_OUT = math.log(RULED_OUT)
_LOWEST = -30.0  # of a log probability, so that a field with no such amount still ranks the rest


@dataclass(frozen=True)
class Amount:
    """One of a cheque's two amounts, as far as it is written."""

    reader: FieldReader
    seen: Seen

    @property
    def _field(self) -> AmountField:
        assert isinstance(self.reader.field, AmountField)
        return self.reader.field

    @cached_property
    def ranking(self) -> Ranking:
        return self._field.ranking(self.seen.columns, self.reader.guide)

    def reading(self, top: int) -> FieldReading:
        return self.seen.reading(self._field.decoding_of(self.ranking, self.seen.columns, top))

    def offered(self) -> list[str]:
        return [x for x, log in [*self.ranking.logs.items()][:_OFFERED] if log > _WORTH_OFFERING]

    def logs_with(self, offered: list[str]) -> dict[str, float]:
        """Return its amounts' log probabilities, with those of some that its search left out."""
        logs, total = dict(self.ranking.logs), self.ranking.total
        for label in set(offered) - logs.keys():
            logs[label] = self._field.log_probability(label, self.seen.columns, self.reader.guide)
            logs[label] = min(logs[label] - total, 0)
        return logs

    def sure_of(self) -> set[str]:
        """Return the amount that it is sure of, or all the meanings of such a text, or nothing."""
        best = max(self.ranking.logs.values())
        tied = {x: math.exp(log) for x, log in self.ranking.logs.items() if log > best - TIE}
        return set(tied) if sum(tied.values()) >= _SURE else set()


def cheque_verdict(
    cheque: Cheque, figures: Amount | None, words: Amount | None, top: int
) -> Verdict:
    """Decide what a cheque says. A field that is blank is None."""
    readings = [each.reading(top) if each else None for each in (figures, words)]
    verdict = Verdict(
        readings=dict(zip(cheque.field_names, readings, strict=True)),
        legibility=math.prod(each.legibility for each in readings if each),
    )
    read = [each.decoding.candidates for each in readings if each and each.decoding.candidates]
    if not (figures and words and len(read) == 2):
        reason: Reason = "incomplete" if read else "not-an-amount" if any(readings) else "blank"
        only = None if bool(figures) == bool(words) else "figures" if figures else "words"
        return replace(verdict, candidates=read[0] if read else (), objection=reason, only=only)

    logs = figures.logs_with(words.offered()), words.logs_with(figures.offered())
    labels = list(logs[0] | logs[1])
    table = np.array([[own.get(x, _LOWEST) for x in labels] for own in logs]).clip(_LOWEST)
    fused = table.sum(axis=0)
    scores, order = np.exp(fused - np.logaddexp.reduce(fused)), np.argsort(-fused, kind="stable")
    best = order[0]
    candidates = tuple(
        Candidate(label=labels[x], score=min(float(scores[x]), 1))
        for x in order[:top]
        if scores[x] > LEAST
    )
    if objection := _contradiction(figures, words, labels[best], table, best):
        return replace(verdict, candidates=candidates, objection=objection)
    if len(order) > 1 and fused[best] - fused[order[1]] < TIE:
        return replace(verdict, candidates=candidates, objection="ambiguous")
    misfit = figures.ranking.misfit(table[0].max()) + words.ranking.misfit(table[1].max())
    features = np.array([1, log_odds(scores[best]), *(_doubt(x, best) for x in table), misfit])
    return replace(verdict, candidates=candidates, features=features)


def _contradiction(
    figures: Amount, words: Amount, label: str, table: Array, chosen: int
) -> Reason | None:
    """Object if a field is sure of another amount, or all but rules this one out.

    table: (2, amounts) each field's log probabilities.
    """
    sure = figures.sure_of(), words.sure_of()
    if table[:, chosen].min() < _RULED_OUT or any(own and label not in own for own in sure):
        is_clash = all(sure) or table[[0, 1], table.argmax(axis=1)[::-1]].max() < _RULED_OUT
        return "mismatch" if is_clash else "unsure"
    return None


def _doubt(logs: Array, chosen: int) -> float:
    """Return the log odds against one amount in a field. Any that tie with it count for it."""
    return -log_odds(float(np.exp(logs[np.abs(logs - logs[chosen]) < TIE]).sum()))
