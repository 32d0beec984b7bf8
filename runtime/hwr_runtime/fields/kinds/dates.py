"""The kind `date`. Its grammar gives the number yyyymmdd."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import ClassVar, Literal

from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import FiguresField, Ranking
from hwr_runtime.fields.kinds.grammatical import GrammarField
from hwr_runtime.results import Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS

Order = Literal["dmy", "mdy", "ymd"]

_FIRST_YEAR = 1900  # an earlier one is a Hijri year
_LONG_YEAR = re.compile(r"(?:19|20|١٩|٢٠)\d\d")


@dataclass(frozen=True, kw_only=True)
class DateField(GrammarField, FiguresField):
    """A date in figures, or with the name of its month. Its label is as in ISO 8601."""

    foreign: ClassVar[Reason] = "not-a-date"

    order: Order = "dmy"
    """From left to right on the page, where the figures leave it open."""
    window: tuple[int, ...] | None = added_in("0.3.0", None)
    """The first and the last plausible date, in days from the day of reading."""
    short_window: tuple[int, ...] | None = added_in("0.3.0", None)
    """The same for a year of two figures, which may be a Hijri year, or the day."""

    def __post_init__(self) -> None:
        super().__post_init__()
        for key in ("window", "short_window"):
            if (days := getattr(self, key)) is not None:
                fits = len(days) == 2 and days[0] <= days[1]
                require(
                    fits, key, list(days), "[first, last], in days from today, as in [-365, 30]"
                )

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        verdict = self.checked(super().verdict(ranking, emissions, top))
        is_short = not _LONG_YEAR.search(verdict.text)
        windows = [x for x in (self.window, self.short_window if is_short else None) if x]
        if verdict.objection or not verdict.label or _is_within(verdict.label, windows):
            return verdict
        # The day and a short year may have changed places, as Arabic runs from the right.
        year, month, day = verdict.label.split("-")
        turned = self.value_of(f"{year[:2]}{day}-{month}-{year[2:]}") if is_short else None
        if not (turned and _is_within(turned, windows)):
            return replace(verdict, objection="implausible-date")
        both = (replace(verdict.candidates[0], label=turned), *verdict.candidates)
        return replace(verdict, candidates=both[:top], objection="ambiguous")

    def is_in_window(self, label: str) -> bool:
        return _is_within(label, [self.window] if self.window else [])

    def label_for(self, number: int) -> str | None:
        return self.value_of(str(number)) if number > _FIRST_YEAR * 10_000 else None

    def value_of(self, label: str) -> str | None:
        try:  # a spreadsheet's date comes with a time of day
            day = label.translate(TO_ASCII_DIGITS).partition(" ")[0]
            return date.fromisoformat(day).isoformat()
        except ValueError:
            return None


def _is_within(label: str, windows: Sequence[Sequence[int]]) -> bool:
    days = (date.fromisoformat(label) - date.today()).days
    return all(first <= days <= last for first, last in windows)
