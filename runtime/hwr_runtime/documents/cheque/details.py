"""Finds a cheque's date, and cuts it from the place and the caption in its line."""

from collections.abc import Callable, Sequence

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.documents.cheque.figures import DATE
from hwr_runtime.documents.cheque.page import ChequePage
from hwr_runtime.documents.lines import PageLine, joined
from hwr_runtime.fields.places import Place

_DIGITS = range(3, 11)
_TRIED = 3
_UNREADABLE = 20.0  # a misfit, in nats


def date_on(
    page: ChequePage, taken: Sequence[PageLine], misfit: Callable[[Writing], float]
) -> Writing | None:
    """Return the date of issue. `taken` are the amounts' lines, and `misfit` is the field's."""
    free = [x for x in page.lines if x not in taken and x not in page.code_line]
    numbers = [x for x in free if x.digits and len(x.digits) < _DIGITS.stop]
    rows = {frozenset(_with_its_parts(page, x, free)) for x in numbers}
    lines = [joined(sorted(row, key=lambda x: x.box)) for row in sorted(rows, key=_place)]
    lines = [x for x in lines if len(x.digits) in _DIGITS and not _has_caption(page, x, "expiry")]
    lines.sort(key=lambda x: -_merit(page, x))

    def is_caption(end: PageLine, rest: PageLine) -> bool | None:
        return end.share_of("date") > 0.6 or (None if len(end.digits) < 2 else False)

    bare = (
        page.peeled(page.peeled(x, True, is_caption), False, is_caption) for x in lines[:_TRIED]
    )
    tried = [
        (x, writing) for x, own in zip(lines, bare, strict=False) if (writing := _digits_of(own))
    ]
    for line, writing in tried:
        if _merit(page, line) > 0 and misfit(writing) < _UNREADABLE:
            return writing
    return next((writing for line, writing in tried if _merit(page, line) >= 2), None)


def _place(row: frozenset[PageLine]) -> tuple[int, ...]:
    return min(x.box for x in row)


def _with_its_parts(page: ChequePage, line: PageLine, free: Sequence[PageLine]) -> list[PageLine]:
    """A day, a month and a year may be found apart, and one of them misread by itself."""
    own = [line]
    for other in page.beside(line) if len(line.digits) < 8 else ():
        is_near = other in free and min(map(other.gap_to, own)) < 1.5 * line.height
        if is_near and (other.digits or len(other.letters) < 3) and not other.has("date"):
            own.append(other)
    return own


def _merit(page: ChequePage, line: PageLine) -> float:
    has_a_year = "20" in line.digits and len(line.letters) > len(line.digits) + 2
    merit = 2 * bool(DATE.search(line.text)) + 2 * _has_caption(page, line, "date") + has_a_year
    return merit + ("/" in line.text) - 3 * line.has("number", "ceiling")


def _has_caption(page: ChequePage, line: PageLine, role: str) -> bool:
    near = (x for x in page.beside(line) if -x.width / 2 < line.gap_to(x) < 0.1 * page.width)
    return line.has(role) or any(x.has(role) and not x.digits for x in near)


def _digits_of(line: PageLine) -> Writing | None:
    """Return the part of a line from its first digit to its last."""
    if line.line is None or len(line.digits) in (0, len(line.letters)):
        return line.writing
    columns = [x for x, symbol in line.line.emissions.written if symbol.isdigit()]
    return Place.whole(line.line).around((columns[0], columns[-1]), str.isdigit).writing
