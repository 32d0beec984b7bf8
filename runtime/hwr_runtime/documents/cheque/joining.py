"""Joins a cheque's two amounts, and any that its deposit slip gives."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.decision.calibration import LEAST, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.reader import RULED_OUT, agreement
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.kinds import Ranking
from hwr_runtime.fields.kinds.grammatical import TIE
from hwr_runtime.results import Candidate, Reason

_SURE = 0.75  # a field with this probability for an amount is not talked out of it
_OFFERED, _WORTH_OFFERING = 3, math.log(0.02)  # the amounts that the other field is asked about
_RULED_OUT = math.log(RULED_OUT)
_LOWEST = -30.0  # of a log probability, so that a field with no such amount still ranks the rest
_SLIP = math.log(300)  # the odds for a slip's amount, against any one other
# The least that the figures and the words may give to that amount. A raised cheque comes with a
# slip that agrees with its figures, so the words, which prevail in law, must support it more.
SUPPORT = np.log([0.002, 0.01])


def joined(
    cheque: Cheque,
    own: Sequence[Ranking],
    extended: Sequence[Ranking],
    top: int,
    expected: str | None = None,
) -> Verdict:
    """Multiply the two fields' probabilities, and object if either contradicts the product.

    `own` are the rankings of the figures and of the words. `extended` are the same, each with the
    amounts that the other field has offered, and with the one that is `expected`.
    """
    figures, words = extended
    labels = list(figures.logs | words.logs)
    table = np.array([[x.logs.get(y, _LOWEST) for y in labels] for x in extended]).clip(_LOWEST)
    is_expected = np.array([x == expected for x in labels]) & (table.T >= SUPPORT).all(axis=1)
    fused = table.sum(axis=0) + _SLIP * is_expected
    scores, order = np.exp(fused - np.logaddexp.reduce(fused)), np.argsort(-fused, kind="stable")
    best = order[0]
    candidates = tuple(
        Candidate(label=labels[x], score=min(float(scores[x]), 1))
        for x in order[:top]
        if scores[x] > LEAST
    )
    sure = [*map(_sure_of, own)]
    if not is_expected[best] and (objection := _contradiction(sure, labels[best], table, best)):
        return Verdict(candidates=candidates, objection=objection)
    if len(order) > 1 and fused[best] - fused[order[1]] < TIE:
        return Verdict(candidates=candidates, objection="ambiguous")
    misfit = figures.misfit(table[0].max()) + words.misfit(table[1].max())
    are_akin = np.array([_figures_of(x) == _figures_of(labels[best]) for x in labels])
    doubts = [_doubt(x, best, are_akin) for x in table]
    features = agreement(cheque, log_odds(scores[best]), doubts, misfit)
    return Verdict(
        candidates=candidates, features=features | {"expected": float(is_expected[best])}
    )


def offered(ranking: Ranking) -> list[str]:
    """Return the amounts of one field that are worth asking the other about."""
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
    first, best = max(ranking.logs.items(), key=lambda item: item[1])
    akin = ((x, log) for x, log in ranking.logs.items() if _figures_of(x) == _figures_of(first))
    tied = {x: math.exp(log) for x, log in akin if log > best - TIE}
    return set(tied) if sum(tied.values()) >= _SURE else set()


def _doubt(logs: Array, chosen: int, are_akin: Array) -> float:
    """Return the log odds against one amount in a field. The same text's meanings count for it."""
    return -log_odds(float(np.exp(logs[are_akin & (np.abs(logs - logs[chosen]) < TIE)]).sum()))


def _figures_of(label: str) -> str:
    """Return what two meanings of one text share, and two readings that tie by chance do not."""
    return label.replace("0", "").replace(".", "")
