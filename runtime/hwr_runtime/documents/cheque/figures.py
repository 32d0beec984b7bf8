"""Chooses the line that is a cheque's amount in figures, by the layout alone.

What the words say is never consulted. Otherwise a cheque's number or a printed ceiling that agreed
with them could stand in for figures that do not.
"""

import re

from hwr_runtime.documents.cheque.page import ChequePage
from hwr_runtime.documents.lines import PageLine, joined
from hwr_runtime.layout.pieces import Box
from hwr_runtime.results import Reason

DATE = re.compile(r"\d ?([/.-]) ?\d\d? ?\1 ?(\d{4}|\d\d?)(?!\d)|\d\d? ?/ ?\d\d? ?[/1] ?20\d\d")

_MONEY = re.compile(r"\d[.,،] ?\d\d|\d \d{3}(?!\d)|[#=]|\^")
_MOST_DIGITS = 12
_ENOUGH, _CLEARLY = 1.5, 1.0  # the merit of an amount; its lead over another's
_BOXED_AND_NAMED = 5.0
_WIDEST_BOX, _NEAR = 0.45, 0.2  # of the page's width
_STAMPS = 0.58  # of its height: a frame below this is more often a stamp
_REACH = 1.8  # in its own heights, from the digits to more of them


def figures_on(page: ChequePage) -> list[PageLine] | Reason:
    """Return the lines that make up the figures, of which there may be none."""
    short = [x for x in page.body if x.width < _WIDEST_BOX * page.width]
    merits = {line: _merit(page, line) for line in short if _box_of(page, line)}
    if max(merits.values(), default=0) < _BOXED_AND_NAMED:  # or the others need not be read
        merits = {line: _merit(page, line) for line in short if _may_be_figures(page, line)}
    ranked = sorted((x for x in merits if merits[x] >= _ENOUGH), key=lambda x: -merits[x])
    if not ranked:
        return []
    own = _with_neighbours(page, best := ranked[0])
    rivals = (x for x in ranked if x not in own and len(x.digits) > 2 and x.digits != best.digits)
    if (rival := next(rivals, None)) and merits[rival] > merits[best] - _CLEARLY:
        return "several-items" if merits[rival] >= _BOXED_AND_NAMED else "ambiguous"
    return own


def without_captions(page: ChequePage, lines: list[PageLine]) -> PageLine:
    """Return the figures as one line. A small printed sign would be misread beside large digits."""

    def is_a_sign(end: PageLine, rest: PageLine) -> bool | None:
        # No amount begins with digits that are much smaller than the rest.
        is_small = 0.25 < end.height / rest.height < 0.55 and end.width > 1.3 * end.height
        is_named = (
            end.share_of("sign", "figures") >= 0.5 and len(end.digits) < 3 < len(end.letters) + 2
        )
        if is_named or (is_small and (end.box[0] < rest.box[0] or not end.digits)):
            return True
        return False if len(end.digits) > 3 else None

    whole = joined(lines)
    if not _box_of(page, whole) or len(whole.letters) > len(whole.digits):
        whole = page.peeled(page.peeled(whole, True, is_a_sign), False, is_a_sign)
    return whole


def _may_be_figures(page: ChequePage, line: PageLine) -> bool:
    """Whether it is worth reading. Small print that is as long as a sentence is not."""
    return line.width < 15 * line.height and line.height > 0.55 * page.print_height


def _merit(page: ChequePage, line: PageLine) -> float:
    """Weigh the signs that a line is the amount. The weights were set on training cheques."""
    box, size = _box_of(page, line), line.height / page.print_height
    letters = (len(line.letters) - len(line.digits)) - line.share_of("sign", "figures") * len(
        line.letters
    )
    is_number = len(line.digits) > letters or (box and size > 1.4 and len(line.letters) < 10)
    most = _MOST_DIGITS + 2 * bool(box) + 4 * ("#" in line.text)  # stars are read as digits
    if not is_number or not line.letters or len(line.digits) > most:
        return 0
    if _is_labelled(page, line, box):
        return 0
    is_low = line.middle > _STAMPS * page.height
    merit = (
        (1.0 if is_low else 3.0) * bool(box)
        + 2.5 * _is_named(page, line, box)
        + min(max(size - 1.2, -1), 1.5)
    )
    merit += 1.5 * bool(_MONEY.search(line.text)) + 0.5 * (line.middle < 0.55 * page.height)
    merit -= 3.0 * (bool(DATE.search(line.text)) + line.digits.startswith("00"))
    merit -= 1.5 * (len(line.digits) < 2) + 2.0 * (
        line.line is None or line.line.emissions.legibility < 0.5
    )
    neighbours = (x for x in page.beside(line) if not box and line.gap_to(x) < _REACH * line.height)
    is_among_words = any(page.likeness(x) > 0.6 and len(x.letters) > 5 for x in neighbours)
    return merit - 2.0 * is_among_words


def _box_of(page: ChequePage, line: PageLine) -> Box | None:
    box = page.frame_of(line)
    is_small = box and box[2] - box[0] < _WIDEST_BOX * page.width
    return box if box and is_small and box[3] - box[1] < 0.3 * page.height else None


def _is_named(page: ChequePage, line: PageLine, box: Box | None) -> bool:
    """Whether the currency's sign or a caption of the amount is in it, beside it or above it."""
    left, top, right, _ = box or line.box
    near = [x for x in page.beside(line)[:3] if line.gap_to(x) < _NEAR * page.width]
    near += [
        x
        for x in page.body
        if x.box[0] < right and x.box[2] > left and 0 < top - x.middle < page.row_tolerance
    ]
    return line.has("sign", "figures") or any(
        x.share_of("sign", "figures") >= 0.5 for x in near if x.width < 12 * x.height
    )


def _is_labelled(page: ChequePage, line: PageLine, box: Box | None) -> bool:
    """Whether a caption with no number of its own says that this is another one."""
    roles = ("ceiling", "number", "date", "expiry")
    if line.has("ceiling") or (line.has(*roles) and not box):
        return True
    for other in (x for x in page.body if x is not line):
        rise, is_with_it = abs(line.middle - other.middle), page.frame_of(other) == box
        if is_beside := rise < 0.5 * page.row_tolerance + 0.2 * line.height:
            is_near = line.gap_to(other) < 3 * other.height
        else:
            is_near = (
                is_with_it and line.gap_to(other) < 0 and rise < 1.1 * (line.height + other.height)
            )
        own = roles if is_beside and is_with_it else roles[:1]
        if is_near and len(other.digits) < 2 and other.share_of(*own) > 0.4:
            return True
    return False


def _with_neighbours(page: ChequePage, line: PageLine) -> list[PageLine]:
    """Add all that may be more of the figures, so that a part never passes for the whole."""
    own, box = [line], _box_of(page, line)
    for other in sorted((x for x in page.lines if x is not line), key=line.gap_to):
        is_level = abs(other.middle - line.middle) < max(
            0.8 * line.height, 0.5 * page.row_tolerance
        )
        is_near = is_level and min(map(other.gap_to, own)) < _REACH * line.height
        is_inside = bool(box) and _box_of(page, other) == box
        if not (is_inside or (is_near and (not box or other.digits))):
            continue
        is_words = len(other.letters) - len(other.digits) > 5
        is_print = page.is_caption(other) or other.share_of("sign") > 0.6
        is_print |= other.has("sign") and len(other.digits) < 3 and other.box[2] < line.box[0]
        if not (is_print or is_words):
            own.append(other)
    return own
