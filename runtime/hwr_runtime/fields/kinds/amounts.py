"""The kinds `amount-in-figures` and `amount-in-words`. Their grammars count minor units."""

import re
from dataclasses import dataclass, replace
from typing import ClassVar

from hwr_runtime._internal.arrays import Ink
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning.stars import without_stars
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import FiguresField, Ranking
from hwr_runtime.fields.kinds.grammatical import GrammarField
from hwr_runtime.fields.kinds.guards import opens_with, with_lone_slashes_as_ones
from hwr_runtime.fields.kinds.raised import with_raised_cents
from hwr_runtime.fields.kinds.zeros import with_counted_zeros
from hwr_runtime.results import Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS

MAX_PLACES = 3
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

    def without_signs(self, writing: Writing) -> Writing:
        return writing.once("stars", lambda: without_stars(writing))

    def label_for(self, number: int) -> str | None:
        whole, part = divmod(number, 10 ** (self.places or 0))
        label = f"{whole}.{part:0{self.places}}" if self.places else str(whole)
        return label if number > 0 and whole < 10**9 else None

    def value_of(self, label: str) -> str | None:
        if not (match := _DECIMAL.fullmatch(label.translate(TO_ASCII_DIGITS))):
            return None
        places, part = self.places or 0, (match[2] or "").rstrip("0")
        return self.label_for(int(match[1] + part.ljust(places, "0")) * (len(part) <= places))

    def stated(self, text: str) -> str | None:
        """Return the label of an amount that a program or a spreadsheet has written.

        Spaces may group its digits, and a comma may mark decimals that cannot be such a group.
        """
        return self.value_of(re.sub(r",(?=\d\d?$)", ".", "".join(text.split())))


@dataclass(frozen=True, kw_only=True)
class AmountInFigures(AmountField, FiguresField):
    """An amount in either set of digits, with any grouping, guard marks and currency sign."""

    def as_seen(self, emissions: Emissions, ink: Ink) -> Emissions:
        seen = with_lone_slashes_as_ones(super().as_seen(emissions, ink))
        return with_counted_zeros(with_raised_cents(seen, ink), ink)

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        verdict = self.checked(super().verdict(ranking, emissions, top))
        # A dash there may be a minus sign, and a slash a 1.
        if not verdict.objection and any(opens_with(emissions, x) for x in "-/"):
            return replace(verdict, objection="ambiguous")
        return verdict


@dataclass(frozen=True, kw_only=True)
class AmountInWords(AmountField):
    """An amount in words, on one line or more."""

    has_lines: ClassVar[bool] = True
    most_misfit: ClassVar[float] = 26  # a word that the grammar lacks costs more

    languages: tuple[str, ...] | None = added_in("0.3.0", None)
    """Their ISO 639-1 codes. None is for all in a form's file, and for Arabic once stored."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.languages != (), "languages", [], 'one or more, as in ["ar", "fr"]')

    def runs_from_left(self, emissions: Emissions) -> bool:
        return bool(self.languages) and emissions.is_latin

    def as_searched(self, emissions: Emissions) -> Emissions:
        """The grammar has every language in logical order, so a Latin line is mirrored."""
        if not self.runs_from_left(emissions):
            return emissions
        return Emissions(emissions.symbols, emissions.logs[::-1])
