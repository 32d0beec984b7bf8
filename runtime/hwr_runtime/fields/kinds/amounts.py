"""The kinds `amount-in-figures` and `amount-in-words`. Their grammars count minor units."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar

from hwr_runtime._internal.schema import require
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import FiguresField, Ranking
from hwr_runtime.fields.kinds.grammatical import GrammarField
from hwr_runtime.results import Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS

MAX_PLACES = 3
_WRITTEN = 0.25  # the probability from which a mark is taken to be there
_DECIMAL = re.compile(r"([0-9]{1,9})(?:[.٫]([0-9]{0,9}))?")


@dataclass(frozen=True, kw_only=True)
class AmountField(GrammarField):
    """An amount of money, above zero. Its label has all the currency's decimal places."""

    foreign: ClassVar[Reason] = "not-an-amount"

    currency: str
    places: int | None = None
    """In a model or a bundle, the currency's decimal places."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= (self.places or 0) <= MAX_PLACES, "places", self.places, f"0 to {MAX_PLACES}")

    def label_for(self, number: int) -> str | None:
        whole, part = divmod(number, 10 ** (self.places or 0))
        label = f"{whole}.{part:0{self.places}}" if self.places else str(whole)
        return label if number > 0 and whole < 10**9 else None

    def value_of(self, label: str) -> str | None:
        if not (match := _DECIMAL.fullmatch(label.translate(TO_ASCII_DIGITS))):
            return None
        places, part = self.places or 0, (match[2] or "").rstrip("0")
        return self.label_for(int(match[1] + part.ljust(places, "0")) * (len(part) <= places))


@dataclass(frozen=True, kw_only=True)
class AmountInFigures(AmountField, FiguresField):
    """An amount in either set of digits, with any grouping, guard marks and currency sign."""

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        verdict = self.checked(super().verdict(ranking, emissions, top))
        if not verdict.objection and any(_opens_with(emissions, x) for x in "-/"):
            return replace(verdict, objection="ambiguous")
        return verdict


@dataclass(frozen=True, kw_only=True)
class AmountInWords(AmountField):
    """An amount in Arabic words, on one line or more."""

    has_lines: ClassVar[bool] = True
    most_misfit: ClassVar[float] = 26  # a word that the grammar lacks costs more


def _opens_with(emissions: Emissions, mark: str) -> bool:
    """Whether a mark stands before the figures, and none after them to show that it is a guard.

    Such a dash may be a minus sign, and such a slash a 1.
    """
    if not (columns := [x for x, symbol in emissions.written if symbol.isdigit()]):
        return False
    before, after = slice(columns[-1], None), slice(columns[0])
    return emissions.chance_of(mark, before) > _WRITTEN > emissions.chance_of(mark, after)
