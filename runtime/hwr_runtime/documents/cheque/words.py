"""Chooses the lines that are a cheque's amount in words, and makes sure that they are all of it.

The line that looks most like an amount is the first. Each line beside it, above it or below it is
then plainly more of it, plainly something else, or settled by how well the grammar takes it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.documents.cheque.figures import DATE
from hwr_runtime.documents.cheque.page import CAPTIONS, ChequePage
from hwr_runtime.documents.lines import PageLine, in_rows, joined
from hwr_runtime.results import Reason

# All were tuned on composed training cheques.
_LIKELY, _SURELY, _UNLIKE = 0.6, 0.85, 0.4  # shares of a line's letters that look like an amount's
_FEW = 4  # letters, which say little
_PITCH = 0.075  # of the page's width: the furthest that the next row of an amount is
_MISFIT = 2.5  # for each letter that a line adds, in nats
_SMALLER = 0.62  # a caption of unknown wording is at most this high, beside the writing
_CLEAR = 0.85  # the mean probability of the symbols of a line whose words can be trusted
_SHORT = 4  # of its own heights
_MOST_LINES, _MOST_TRIALS = 10, 3

Misfit: TypeAlias = Callable[[Writing], float]
"""Gives how much worse an amount explains some writing than a free reading."""


@dataclass(frozen=True)
class FoundWords:
    lines: Sequence[PageLine] = ()
    writing: Writing | None = None
    doubt: Reason | None = None
    """Set if there is writing near it that may be more of it, and that cannot be read so."""


def words_on(page: ChequePage, figures: Sequence[PageLine], misfit: Misfit) -> FoundWords:
    free = [x for x in page.body if x not in figures]
    if (first := _likeliest(page, free)) is None:
        return FoundWords()
    own, doubtful = _gathered(page, first, free, misfit)
    found = _as_one(page, own)
    doubt: Reason | None = None
    for trial, line in enumerate(sorted(doubtful, key=lambda x: -sum(page.covered(x)))):
        is_likely = page.likeness(line) > _UNLIKE or _adjoins(page, line, own)
        is_stray = not (is_likely or len(line.digits) > 1) and _is_closed(own)
        longer = _as_one(page, [*own, line]) if trial < _MOST_TRIALS and not is_stray else None
        slack = len(line.letters) * (_MISFIT if is_likely else _MISFIT / 3)
        if longer and misfit(longer) < misfit(found) + slack:
            found, own = longer, [*own, line]
        elif _may_be_more(page, line, own):
            doubt = "incomplete"
    return FoundWords(own, found, doubt)


def _gathered(
    page: ChequePage, first: PageLine, lines: Sequence[PageLine], misfit: Misfit
) -> tuple[list[PageLine], list[PageLine]]:
    """Return the lines that are plainly the amount's, and those near them that may be."""
    own, free = [_without_captions(page, first, misfit)], [x for x in lines if x is not first]
    others: dict[PageLine, bool | None] = {}
    while len(own) < _MOST_LINES and (near := [x for x in free if _is_near(page, x, own)]):
        free = [x for x in free if x not in near]
        for line in near:
            has_coins = bool(line.digits) and _adjoins(page, line, own)
            if (has_coins or _has_a_numeral(page, line)) and not _is_another_field(page, line):
                line = _without_captions(page, line, misfit)
            if is_more := _is_more(page, line, own):
                own.append(line)
            else:
                others[line] = is_more
    own += [x for x in others if _is_between(page, x, own)]
    return own, [x for x, is_more in others.items() if is_more is None and x not in own]


def _adjoins(page: ChequePage, line: PageLine, own: Sequence[PageLine]) -> bool:
    row = (x for x in own if abs(x.middle - line.middle) < page.row_tolerance)
    return any(line.gap_to(x) < 2 * x.height for x in row)


def _is_closed(own: Sequence[PageLine]) -> bool:
    """Whether the currency is named, after which only a few coins can follow."""
    return any(x.has("unit", "sign") for x in own)


def _is_in_another_script(line: PageLine, other: PageLine) -> bool:
    """Whether a line is plainly in Arabic and the other in Latin letters, or the reverse."""
    own, theirs = (_latin_share(x) for x in (line, other))
    return len(line.letters) > _FEW and not line.digits and abs(own - theirs) > _SURELY - 0.15


def _latin_share(line: PageLine) -> float:
    letters = [x for x in line.letters if x.isalpha()]
    return sum(map(str.isascii, letters)) / len(letters) if letters else 0.5


def _is_between(page: ChequePage, line: PageLine, own: Sequence[PageLine]) -> bool:
    row = [x.box for x in own if abs(x.middle - line.middle) < page.row_tolerance]
    return any(x[2] <= line.box[0] for x in row) and any(x[0] >= line.box[2] for x in row)


def _likeliest(page: ChequePage, lines: Sequence[PageLine]) -> PageLine | None:
    """Read the large lines near the middle first, and stop at one that is plainly an amount."""

    def promise(line: PageLine) -> float:
        return line.width * line.height * (0.6 - abs(line.middle / page.height - 0.42))

    merits: dict[PageLine, float] = {}
    for line in sorted(lines, key=promise, reverse=True):
        if (merit := _merit(page, line)) > 0 and not _is_another_field(page, line):
            merits[line] = merit
            if sum(page.covered(line)) > 2 * _FEW and page.likeness(line) > _LIKELY:
                return line
    return max(merits, key=merits.__getitem__, default=None)


def _merit(page: ChequePage, line: PageLine) -> float:
    """The letters that look like an amount's, less a part of the others."""
    covered = page.covered(line)
    return (1.4 * sum(covered) - 0.4 * len(covered)) * min(line.height / page.print_height, 2)


def _is_another_field(page: ChequePage, line: PageLine) -> bool:
    """Whether it is on the payee's row or the date's, or is a printed ceiling."""
    if line.has("payee", "ceiling"):
        return True
    for other in (x for x in page.beside(line) if x.height < 1.5 * page.print_height):
        is_ceiling = line.gap_to(other) < 3 * other.height and other.has("ceiling")
        if is_ceiling or (other.has("payee") and page.is_caption(other)):
            return True
    return not page.amounts.has_a_word(line.text) and any(
        DATE.search(x.text) for x in page.beside(line)
    )


def _is_near(page: ChequePage, line: PageLine, own: Sequence[PageLine]) -> bool:
    """Whether it is worth reading. A speck is not, nor a sentence in small print in another row."""
    height, rise = own[0].height, min(abs(line.middle - x.middle) for x in own)
    is_small_print = line.height < 0.5 * height and line.width > 10 * line.height
    is_a_mark = line.height < 0.2 * height or line.width < 0.4 * height
    return not is_a_mark and rise < (page.row_tolerance if is_small_print else _PITCH * page.width)


def _is_more(page: ChequePage, line: PageLine, own: Sequence[PageLine]) -> bool | None:
    """Return whether a line is a part of the amount, or None if only the grammar can tell."""
    likeness, letters = page.likeness(line), len(page.covered(line))
    if not line.letters or _is_a_filler(line) or line.share_of("filler", "sign") > 0.8:
        return False
    if not _has_a_numeral(page, line):
        is_above = line.middle < min(x.middle for x in own) - page.row_tolerance
        is_other = letters <= len(line.digits) or (likeness < _UNLIKE and letters > _FEW)
        is_print = line.share_of(*CAPTIONS) > 0.3 or len(line.digits) > 6
        is_print |= page.is_prose(line) and (letters > 3 * _FEW or not _adjoins(page, line, own))
        is_print |= _is_in_another_script(line, own[0]) and line.height < 1.1 * own[0].height
        if is_print or (is_above and is_other):
            return False
    if _is_another_field(page, line):
        is_like = likeness > _SURELY and letters > 2 * _FEW and not line.has("ceiling")
        return None if is_like else False
    is_in_a_row = any(abs(line.middle - x.middle) < page.row_tolerance for x in own)
    is_telling = letters >= (_FEW if is_in_a_row or _has_a_numeral(page, line) else _FEW + 1)
    return (likeness > _LIKELY and is_telling and line.height > 0.5 * own[0].height) or None


def _has_a_numeral(page: ChequePage, line: PageLine) -> bool:
    covered = page.covered(line)
    return sum(covered) > 2 and (
        page.likeness(line) > _SURELY or page.amounts.has_a_word(line.text)
    )


def _may_be_more(page: ChequePage, line: PageLine, own: Sequence[PageLine]) -> bool:
    """Whether writing that the grammar refuses could still change the amount."""
    if len(line.letters) < 2 and line.width < 1.5 * own[0].height:
        return False
    is_in_a_row = any(abs(line.middle - x.middle) < page.row_tolerance for x in own)
    if not is_in_a_row and _is_a_name(page, line):
        return False
    if line.middle < min(x.middle for x in own) and not is_in_a_row:
        return _has_a_numeral(page, line) and len(line.letters) > _FEW
    if page.is_prose(line) and line.clarity > max(x.clarity for x in own) - 0.02:
        return False
    is_like = _has_a_numeral(page, line) and (is_in_a_row or page.likeness(line) > _UNLIKE)
    is_open = not _is_closed(own) or (_adjoins(page, line, own) and len(line.letters) > 3)
    return is_like or (is_open and line.height > 0.7 * own[0].height and not line.has("sign"))


def _is_a_name(page: ChequePage, line: PageLine) -> bool:
    """Whether it is clear, and has other words on both sides of any numeral, as a payee may."""
    covered = page.covered(line)
    return line.clarity > _CLEAR and max(sum(covered[:6]), sum(covered[-6:])) < 3 < len(covered) / 4


def _is_a_filler(line: PageLine) -> bool:
    return line.width > 6 * line.height and len(line.letters) * line.height * 4 < line.width


def _without_captions(page: ChequePage, line: PageLine, misfit: Misfit) -> PageLine:
    """Look for a caption at each end that does not plainly belong to an amount.

    One of unknown wording is taken off only if the grammar is far better off without it.
    """

    def is_caption(is_start: bool, end: PageLine, rest: PageLine) -> bool | None:
        if _has_a_numeral(page, end):
            return False
        if _takes_a_part(page, end, is_start):
            return None
        if page.is_caption(end) or (
            end.share_of("sign", "figures") >= 0.5 and end.height < rest.height
        ):
            return True
        if _is_in_another_script(end, rest) and len(rest.letters) > 2 * _FEW:
            return True
        is_small = end.height < _SMALLER * rest.height and page.likeness(end) < _UNLIKE
        is_prose = page.is_prose(end) and sum(page.covered(rest)) > 2 * _FEW
        if len(end.letters) <= 5 or not (is_small or is_prose):
            return None
        whole, bare = (misfit(_as_one(page, [each])) for each in (line, rest))
        return whole - bare > _MISFIT * len(end.letters) or None

    is_mixed = len(line.letters) * min(_latin_share(line), 1 - _latin_share(line)) > _FEW
    for is_start in (True, False):
        known, covered = line.places_of("filler"), page.amounts.covered(line.letters)
        plain = [x or place in known for place, x in enumerate(covered)][:: 1 if is_start else -1]
        if line.line and (sum(plain[:6]) < min(5, len(plain)) or line.has(*CAPTIONS) or is_mixed):
            line = page.peeled(
                line, line.line.emissions.is_latin == is_start, partial(is_caption, is_start)
            )
    return line


def _takes_a_part(page: ChequePage, end: PageLine, is_start: bool) -> bool:
    """Whether an end of a line has some of the amount as well as a caption."""
    known = (x for x in end.matches if x.role in (*CAPTIONS, "sign") and not x.errors)
    places = {place for x in known for place in range(x.start, x.end)}
    free = [x and place not in places for place, x in enumerate(page.amounts.covered(end.letters))]
    is_mixed = len(end.letters) * min(_latin_share(end), 1 - _latin_share(end)) > 1.5
    return sum(free[-4:] if is_start else free[:4]) > 2 or (is_mixed and not page.is_caption(end))


def _as_one(page: ChequePage, lines: Sequence[PageLine]) -> Writing:
    """Return the lines as one writing, whose rows keep what the network has made of them.

    A short part is read better with its neighbour, so a row that has one is read again.
    """
    if len(lines) == 1:
        only = lines[0].writing
        return only.once("as a row", lambda: replace(only, rows=((only,),)))
    rows = []
    for row in in_rows(lines, page.row_tolerance):
        whole = joined(row)
        is_close = sum(x.width for x in row) > 0.75 * whole.width
        is_short = min(x.width for x in row) < _SHORT * max(x.height for x in row)
        rows.append((whole.writing,) if is_close and is_short else tuple(x.writing for x in row))
    return replace(joined(lines).writing, rows=tuple(rows))
