"""Chooses the block of an envelope that is the addressee's, by its place, size and words.

What the blocks say of towns plays no part, so a sender never stands in for an illegible addressee.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile

import numpy as np

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.layout.blocks import Block, blocks_on, divided
from hwr_runtime.layout.locators import CLEANED_ONCE, cleaned
from hwr_runtime.layout.pieces import Box, Patch, around
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.results import Reason

Opening = Callable[[Writing], str | None]
"""Gives "sender" or "addressee" if a line opens with such a word."""

# Places are shares of the envelope's width and height. All were tuned on composed envelopes.
_USUAL = (0.6, 0.58)  # the middle of an addressee's block
_HEAD, _FOOT, _SIDE = 0.335, 0.84, 0.33  # a block beyond these is a sender's, or a letterhead
_BOTTOM = 0.88  # and so is a narrow one that reaches below this, on the left
_FRANKING = (0.4, 0.37)  # what is left of a postmark is to the right of this, and above this
_SMALL = 0.014  # of the width: the letters of print in a foot or a corner
_CROP = 0.75  # a block that is so much of the page's height or width has been cropped out
_CLEARLY = 0.8  # the lead in merit over the next block
_MOST_ROWS, _MOST_LINES = 12, 40


@dataclass(frozen=True, eq=False)
class _Candidate:
    block: Block
    part: Sequence[Sequence[Patch]] | None = None
    """Its rows, if it is only a part of the block."""

    @cached_property
    def rows(self) -> list[list[Writing]]:
        rows = (cleaned(row, CLEANED_ONCE) for row in self.part or self.block.rows())
        return [row for row in rows if row]

    @property
    def box(self) -> Box:
        return around([x.box for row in self.part for x in row]) if self.part else self.block.box


def addressee_on(sheet: Sheet, zone: Box, opening: Opening) -> list[Writing] | Reason:
    """Return the lines of the addressee's block, in the order of reading, or why there is none."""
    if not (blocks := blocks_on(sheet, zone)):
        return "blank"
    placed = [x for block in blocks if _may_hold_it(sheet, block) for x in _parts_of(sheet, block)]
    merits = {x: _merit(sheet, x) for x in placed if _is_in_place(sheet, x)}
    ranked = sorted(merits, key=lambda x: -merits[x])
    is_clear = len(ranked) == 1 or (
        len(ranked) > 1 and merits[ranked[0]] - merits[ranked[1]] > 2 * _CLEARLY
    )
    if not is_clear or _role(ranked[0], opening) == "sender":
        others = [_Candidate(x) for x in blocks if not _may_hold_it(sheet, x)]
        roles = {x: _role(x, opening) for x in [*placed, *others]}
        named = [x for x, role in roles.items() if role == "addressee"]
        ranked = [x for x in ranked if roles[x] != "sender"]
        # A rival that was not near in merit is no more the addressee for the other's being marked.
        ranked = named or [x for x in ranked if merits[x] > max(merits.values()) - 4 * _CLEARLY]
        if len(named) > 1 or (len(ranked) > 1 and merits[ranked[0]] - merits[ranked[1]] < _CLEARLY):
            return "ambiguous"
    if not ranked:
        return "no-addressee"
    if len(rows := ranked[0].rows) > _MOST_ROWS or sum(map(len, rows)) > _MOST_LINES:
        return "other-paper"
    return [line for row in _own_rows(rows, opening) for line in row] or "no-addressee"


def _may_hold_it(sheet: Sheet, block: Block) -> bool:
    return block.is_framed or block.box[3] > (_HEAD + 0.08) * sheet.placement.size[1]


def _parts_of(sheet: Sheet, block: Block) -> list[_Candidate]:
    if block.is_framed or block.box[3] - block.box[1] < 5 * block.letter_height:
        return [_Candidate(block)]
    width, height = sheet.placement.size

    def is_franking(row: Sequence[Patch]) -> bool:
        left, _, _, bottom = around([line.box for line in row])
        return left > _FRANKING[0] * width and bottom < _FRANKING[1] * height

    rows, is_cropped = block.rows(), block.box[2] - block.box[0] > 0.85 * width
    rows = rows if is_cropped else [*dropwhile(is_franking, rows)]
    return [_Candidate(block, own) for own in divided(rows)]


def _is_in_place(sheet: Sheet, each: _Candidate) -> bool:
    left, top, right, bottom = np.array(each.box) / (2 * sheet.placement.size)
    x, y = (left + right) / 2, (top + bottom) / 2
    if bottom - top > _CROP or (right - left > _CROP and _HEAD < y < _FOOT):
        return True
    if each.block.is_framed:
        return bool(y > _HEAD * (0.7 if x > _SIDE else 1))
    is_small = each.block.letter_height < _SMALL * sheet.placement.size[0]
    is_in_a_corner = bottom > _BOTTOM and x < 0.5 and right - left < _SIDE
    return bool(y > _HEAD) and not (is_in_a_corner or (is_small and (y > _FOOT or x < _SIDE)))


def _merit(sheet: Sheet, each: _Candidate) -> float:
    (left, top, right, bottom), (width, height) = each.box, sheet.placement.size
    away = math.dist(((left + right) / 2 / width, (top + bottom) / 2 / height), _USUAL)
    rows = min((bottom - top) / each.block.letter_height / 2, 2.5)
    size = math.log2((right - left) * (bottom - top)) / 2
    return size + rows + 2 * each.block.is_framed - 7 * away


def _role(each: _Candidate, opening: Opening) -> str | None:
    """Return what a block's first row says of it. Any row may say that it is the addressee's."""
    roles = [opening(line) for row in each.rows[:_MOST_ROWS] for line in row[:2]]
    if "addressee" in roles:
        return "addressee"
    return "sender" if each.rows and "sender" in roles[: len(each.rows[0][:2])] else None


def _own_rows(rows: list[list[Writing]], opening: Opening) -> list[list[Writing]]:
    """Leave out a sender who is named within the block, above the addressee or below."""
    roles = [next(filter(None, map(opening, row[:2])), None) for row in rows]
    if "sender" not in roles:
        return rows
    sender = roles.index("sender")
    if "addressee" in roles[sender:]:
        return rows[roles.index("addressee", sender) :]
    return rows[:sender]
