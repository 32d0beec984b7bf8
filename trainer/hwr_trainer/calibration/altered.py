"""Altered pages, whose two fields differ: simulates them, and keeps them from being accepted."""

import math
from collections.abc import Iterator
from dataclasses import replace
from string import digits

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address import AddressReader
from hwr_runtime.documents.cheque import Amounts, ChequeReader
from hwr_runtime.documents.cheque.joining import SUPPORT, joined
from hwr_runtime.documents.reader import RULED_OUT
from hwr_runtime.fields.kinds import Ranking
from hwr_runtime.fields.sightings import Postcodes, Towns

MOST_PASSING = 0.01
"""The share of altered pages that may be accepted."""

_STEP = 1e-6  # of a stored threshold


def altered_cheques(
    reader: ChequeReader, pair: Amounts, amount: str, has_slip: bool = False
) -> Iterator[tuple[Verdict, float]]:
    """Yield what a sound cheque would give if one field differed from the other in one digit.

    Such a cheque can pass only where the unchanged field half reads the changed one's amount. So
    each field's rivals are tried in turn, with the other field as sure of the rival as it is of
    the true `amount`. Each verdict comes with the chance of that very alteration. If the cheque
    `has_slip`, that is altered likewise.
    """
    figures, words = pair
    if not (figures and words):
        return
    legibility = figures.line.emissions.legibility * words.line.emissions.legibility
    for side, (kept, other) in enumerate([(figures, words), (words, figures)]):
        least = SUPPORT[side] if has_slip else math.log(RULED_OUT)
        likely = (x for x, log in kept.ranking.logs.items() if log > least)
        for rival in (x for x in likely if _differs_in_one_digit(x, amount)):
            changed = _with_swapped(
                reader.readers[1 - side].ranking_with(other, [rival]), amount, rival
            )
            own = (changed, kept.ranking) if side else (kept.ranking, changed)
            slip = rival if has_slip else None
            if changed.logs and not (found := joined(reader.document, own, own, 1, slip)).objection:
                verdict = reader.calibrated(replace(found, legibility=legibility))
                yield verdict, 1 / _alterations(amount)


def altered_envelopes(
    reader: AddressReader, pair: tuple[Towns, Postcodes], code: str
) -> Iterator[tuple[Verdict, float]]:
    """Likewise for an envelope with the postcode `code`, had it named a town one digit away.

    That is the hardest case of another town's code. The other town is as sure as the true one was.
    """
    towns, postcodes = pair
    own = next((x for x in towns.found if x.label in towns.names.with_code(code)), None)
    for rival in (x.value for x in postcodes.found if x.weight >= RULED_OUT):
        named = towns.names.with_code(rival)
        if own and named and own.label not in named and _differs_in_one_digit(rival, code):
            seen = replace(own.value, name=towns.names.named(named[0]))
            found = [replace(x, value=seen, label=named[0]) if x is own else x for x in towns.found]
            verdict = reader.cross_check((replace(towns, found=found), postcodes), 1)
            near = {rival[:at] + x + rival[at + 1 :] for at in range(len(rival)) for x in digits}
            yield verdict, 1 / max(sum(bool(towns.names.with_code(x)) for x in near) - 1, 1)


def _with_swapped(ranking: Ranking, one: str, other: str) -> Ranking:
    labels = {one: other, other: one}
    return replace(ranking, logs={labels.get(x, x): log for x, log in ranking.logs.items()})


def _differs_in_one_digit(one: str, other: str) -> bool:
    return len(one) == len(other) and sum(a != b for a, b in zip(one, other, strict=True)) == 1


def _alterations(amount: str) -> int:
    """Count the ways to change one digit that is written. Decimals that are all 0 seldom are."""
    whole, _, part = amount.partition(".")
    return 9 * (len(whole) + len(part) * bool(part.strip("0"))) - 1


def threshold_against(confidence: Array, weight: Array, pages: float, most: float) -> float:
    """Return the lowest threshold that passes at most the share `most` of some altered pages.

    The arrays are (answers,), for those of the `pages` that no objection stopped. One more page is
    counted as passing, for safety.
    """
    order = np.argsort(-confidence, kind="stable")
    too_many = confidence[order][weight[order].cumsum() + 1 > most * (pages + 1)]
    return min(math.floor(too_many[0] / _STEP + 1) * _STEP, 1) if len(too_many) else 0.0
