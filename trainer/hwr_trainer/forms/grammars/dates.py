"""The grammar of a date, with its month in figures or by name. Its value is the number yyyymmdd."""

import string
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from hwr_runtime.ctc.grammars.automaton import FINAL, START, Grammar
from hwr_runtime.ctc.grammars.building import WRITING, Alphabet, Builder, skeleton
from hwr_runtime.fields.kinds.dates import Order
from hwr_runtime.text.script import ARABIC_DIGITS, DIGITS, is_arabic
from hwr_trainer.languages import Language, languages

# Hijri years, and days such as 31 April, are in the grammar so that they are not taken for a date
# that looks like them. The runtime refuses them.
_YEARS = (*range(1400, 1500), *range(1900, 2100))
_CENTURY = 2000  # of a year of two figures
_UPRIGHT = 0.02  # the weight of a 1 as a slash
_ALPHABET: Alphabet = {
    **{digit: {digit: 1.0} for digit in DIGITS},
    "": {"": 1, " ": 1, ".": 0.01},
    "/": dict.fromkeys("/-.,،:", 1) | dict.fromkeys("1١", _UPRIGHT),
    "م": {"م": 1},
}
_LETTERS = {label: own for label, own in WRITING.items() if label.isalpha()}


def date_grammar(order: Order, as_released: bool) -> Grammar:
    builder = Builder(_ALPHABET if as_released else {**_ALPHABET, **_LETTERS})
    start, end = builder.after(START, ["", "/"]), builder.state()
    builder.join(end, FINAL, ["", "م"])
    for digits, layout in product((string.digits, ARABIC_DIGITS), _layouts(order)):
        table, middle = str.maketrans(string.digits, digits), builder.state()
        left, right = layout.years(), layout.days()
        if layout.order != "ymd":
            left, right = right, left
        for source, target, texts in ((start, middle, right), (middle, end, left)):
            for text, value in texts:
                builder.join(source, target, [text.translate(table)[::-1]], value)
    for language in () if as_released else languages().values():
        is_rightward = not is_arabic(language.months[0][0])
        for digits in (string.digits, ARABIC_DIGITS)[: 2 - is_rightward]:
            _with_month_names(builder, start, end, language, digits, is_rightward)
    return builder.grammar()


def _with_month_names(
    builder: Builder, right: int, left: int, language: Language, digits: str, is_rightward: bool
) -> None:
    """The day comes first in the language's own direction, unless a long year shows otherwise."""
    table = str.maketrans(string.digits, digits)
    days = [(f"{day:0{width}}", day) for day in range(1, 32) for width in (1, 2)]
    days += [(text, 1) for text in language.first_days]
    long, short = ([*_Layout("dmy", "", figures).years()] for figures in (4, 2))
    orders = (
        [(long + short, days), (days, long)]
        if is_rightward
        else [(days, long + short), (long, days)]
    )
    for first, last in orders:
        before, after = builder.state(), builder.state()
        for text, value in first:
            builder.join(right, before, [text.translate(table)[::-1]], value)
        name, named = builder.after(before, ["", "/"]), builder.state()
        for month, names in enumerate(language.months, 1):
            builder.join(name, named, dict.fromkeys(map(skeleton, names)), 100 * month)
        builder.join(named, after, ["", "/"])
        for text, value in last:
            builder.join(after, left, [text.translate(table)[::-1]], value)


@dataclass(frozen=True)
class _Layout:
    """One way to write a date. Its methods yield texts, from the left, with their values."""

    order: str
    mark: str = "/"
    year_figures: int = 4
    first_day: int = 1

    def years(self) -> Iterator[tuple[str, int]]:
        for year in _YEARS if self.year_figures == 4 else range(_CENTURY, _CENTURY + 100):
            text = str(year)[-self.year_figures :]
            yield text + self.mark if self.order == "ymd" else self.mark + text, 10_000 * year

    def days(self) -> Iterator[tuple[str, int]]:
        widths = (1, 2) if self.mark else (2,)
        for month in range(1, 13):
            for day in range(self.first_day, 32):
                first, second = (day, month) if self.order == "dmy" else (month, day)
                for a, b in product(widths, widths):
                    yield f"{first:0{a}}{self.mark}{second:0{b}}", 100 * month + day


def _layouts(order: Order) -> list[_Layout]:
    """A year of four figures shows where it is, and a day above 12 does so beside such a year.
    Otherwise `order` holds."""
    usual, other = ("mdy", "dmy") if order == "mdy" else ("dmy", "mdy")
    told = [_Layout("ymd"), _Layout(usual), _Layout(other, first_day=13)]
    unmarked = [_Layout("ymd", mark=""), _Layout(usual, mark="")]
    return [*told, *unmarked, _Layout(order, year_figures=2)]
