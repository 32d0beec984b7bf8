"""The kind `date`. Its grammar gives the number yyyymmdd."""

from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Literal

from hwr_runtime.fields.kinds.grammatical import GrammarField
from hwr_runtime.results import Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS

Order = Literal["dmy", "mdy", "ymd"]

_FIRST_YEAR = 1900  # an earlier one is a Hijri year


@dataclass(frozen=True, kw_only=True)
class DateField(GrammarField):
    """A date in figures. Its label is as in ISO 8601."""

    foreign: ClassVar[Reason] = "not-a-date"

    order: Order = "dmy"
    """From left to right on the page, where the figures leave it open."""

    def label_for(self, number: int) -> str | None:
        return self.value_of(str(number)) if number > _FIRST_YEAR * 10_000 else None

    def value_of(self, label: str) -> str | None:
        try:  # a spreadsheet's date comes with a time of day
            day = label.translate(TO_ASCII_DIGITS).partition(" ")[0]
            return date.fromisoformat(day).isoformat()
        except ValueError:
            return None
