"""Tells a neighbour's writing that runs into a crop from the crop's own that runs out of it.

Ink at an edge is a neighbour's if a clear gap parts it from the writing, and it is then erased.
Any other is the writing's own. The crop has clipped it if the other sides have margins, or if
it slices a stroke at the start of a word.
"""

from dataclasses import dataclass
from typing import Self, TypeAlias

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.background import COARSE
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, mask_pen_width

# Gaps are in heights of the writing. They were tuned on the training words, lines and figures.
_BETWEEN_WORDS, _BETWEEN_FIELDS = 0.4, 0.9  # a field has gaps of its own, as in 10 000
_WIDER = 1.5  # and a neighbour is this many times as far as the widest of those
_BETWEEN_LINES = 0.18
_OWN_DOT, _OWN_MARK = 0.9, 0.5  # dots, or a hamza, may be the writing's own up to here
_FEW_DOTS = 3.5  # squared pen widths of ink
_LINE = 0.6  # another line's pieces spread along the edge for more than this
_ALEF = 2  # a lone upright at the right edge is this many pen widths wide, and may begin the word
_DEEPEST = 0.05  # how far another line's stroke may reach past the writing's top or bottom
_SPECK, _DOT = 0.5, 3  # pen widths
_NEAR, _MARGIN = 2, 4  # pixels: a neighbour starts this near the edge, and a margin is this wide
# The tip of an alef may be lost at the top. Writing that is cut through its body leaves ink along
# this share of its width, and of this many pen widths.
_CUT_THROUGH, _CUT_STROKES = 0.1, 3.5
# A sliced stroke leaves ink along so many pen widths of the edge, and this share of what it has so
# many pen widths further in. They were tuned on real words, whole and cut.
_SLICED, _BLUNT, _TAPER = 0.8, 0.85, 0.4
_FRINGE = np.ones((5, 5), np.uint8)
_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)

Room: TypeAlias = tuple[int, int, int, int]
"""The plain margins that have been cropped from an image's left, top, right and bottom."""


@dataclass(frozen=True)
class _Marks:
    """The connected components of a crop. Number 0 is the paper, and is in none of the masks."""

    numbers: Array
    margins: Array
    """(pieces, 4) the pixels to the left, top, right and bottom edge."""
    areas: Array
    """0 for a speck or a hairline."""
    is_letter: Array
    pen: float

    @classmethod
    def of(cls, mask: Array) -> Self:
        _, numbers, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
        stats[0] = (min(mask.shape) // 2,) * 2 + (0,) * 3
        pen, starts, sizes = mask_pen_width(mask), stats[:, :2], stats[:, 2:4]
        areas = stats[:, cv2.CC_STAT_AREA] * (sizes.min(axis=1) > _SPECK * pen)
        margins = np.hstack([starts, mask.shape[::-1] - starts - sizes])
        return cls(numbers, margins, areas, (areas > 0) & (sizes.max(axis=1) > _DOT * pen), pen)

    def around(self, chosen: Array) -> Array:
        """Return the four margins of some pieces together."""
        return self.margins[chosen & (self.areas > 0)].min(axis=0, initial=max(self.numbers.shape))

    def size(self, chosen: Array) -> Array:
        """Return the width and the height of some pieces together."""
        return self.numbers.shape[::-1] - self.around(chosen).reshape(2, 2).sum(axis=0)

    def distances(self, chosen: Array) -> Array:
        """Return each piece's least distance to the chosen ones."""
        field = cv2.distanceTransform((~chosen).view(np.uint8)[self.numbers], cv2.DIST_L2, 3)
        least, is_ink = np.full(len(chosen), np.inf, np.float32), self.numbers > 0
        np.minimum.at(least, self.numbers[is_ink], field[is_ink])
        return least

    def widest_gap(self, chosen: Array) -> int:
        """Return the most columns in a row that have none of some pieces, between two that do."""
        is_inked = (chosen & (self.areas > 0))[self.numbers].any(axis=0)
        return int(np.diff(np.flatnonzero(is_inked)).max(initial=1)) - 1

    def before_a_gap(
        self, side: int, among: Array, least: float | None = None
    ) -> tuple[Array, int]:
        """Return the pieces from an edge to a clear gap, if they start at it, and the gap's pixels.

        The gap is the first of at least `least` pixels, or else the widest before half the ink.
        """
        listed, starts = np.flatnonzero(among & (self.areas > 0)), self.margins[:, side]
        order = listed[starts[listed].argsort()]
        ends = self.numbers.shape[1 - side % 2] - self.margins[order, (side + 2) % 4]
        reached, inks = np.maximum.accumulate(ends)[:-1], self.areas[order].cumsum()
        gaps = (starts[order[1:]] - reached) * (2 * inks[:-1] < inks[-1:])
        if not (gaps >= (least or 1)).any():
            return np.zeros_like(among), 0
        place = (gaps >= least if least else gaps).argmax()
        nearest = self.margins[order[: place + 1]].min(axis=0)
        is_at_a_corner = side % 2 and nearest.min() <= _NEAR and nearest[side] <= _DOT * self.pen
        if nearest[side] > _NEAR and not is_at_a_corner:
            return np.zeros_like(among), 0
        return (starts < reached[place]) & (np.arange(len(starts)) > 0), int(gaps[place])

    def may_lose(self, theirs: Array, side: int) -> bool:
        """Whether the rest is the most of the ink, and lies in a crop that is not tight."""
        has_room = np.delete(self.around(~theirs), side) >= _MARGIN
        return bool(has_room.sum() >= 2 and self.areas[theirs].sum() < self.areas[~theirs].sum())


def at_the_edges(darkness: Array, level: int, is_word: bool, room: Room) -> tuple[Array, bool]:
    """Return the darkness without any neighbours, and whether its own writing is clipped."""
    mask, inset = above(darkness, INK_THRESHOLD * level), _NEAR + 1
    if min(mask.shape) <= COARSE or cv2.countNonZero(mask) == cv2.countNonZero(
        mask[inset:-inset, inset:-inset]
    ):
        return darkness, False
    marks = _Marks.of(mask)
    theirs = _of_other_lines(marks)
    theirs |= _of_other_words(marks, ~theirs, is_word)
    if theirs.any():
        strangers = theirs.view(np.uint8)[marks.numbers]
        darkness = darkness * (1 - (cv2.dilate(strangers, _FRINGE) & (strangers | 1 - mask)))
    return darkness, _is_cut(marks, ~theirs, room, is_word)


def _is_cut(marks: _Marks, own: Array, room: Room, is_word: bool) -> bool:
    margins, (width, height) = marks.around(own), marks.size(own)
    # All that is left of a letter may be a sliver, close beside the writing and in its rows.
    rows = slice(margins[_TOP], margins[_TOP] + height)
    for side, column in ((_LEFT, 0), (_RIGHT, -1)):
        sliver = (own & (np.arange(len(own)) > 0))[marks.numbers[:, column]]
        if 1 < sliver[rows].sum() == sliver.sum() and margins[side] < _BETWEEN_WORDS * height:
            margins[side] = 0
    if not is_clipped(margins := margins + room):
        return is_word and _is_start_cut(marks, own, margins)
    if (side := int(margins.argmin())) in (_LEFT, _RIGHT):
        return True
    is_inked = (own & (marks.areas > 0))[marks.numbers[0 if side == _TOP else -1]]
    return bool(is_inked.sum() >= max(_CUT_THROUGH * width, _CUT_STROKES * marks.pen))


def _is_start_cut(marks: _Marks, own: Array, margins: Array) -> bool:
    """Whether a word's start is cut off, in a crop that is tight on some other side too.

    Its end alone does not count there, since a last letter that is only nicked still reads well.
    """
    if margins[_RIGHT] > 0 or not _is_sliced(marks, own, _RIGHT):
        return False
    is_roomy = margins[[_TOP, _BOTTOM]].min() >= _MARGIN
    return bool(margins[_LEFT] >= _MARGIN or (is_roomy and _is_sliced(marks, own, _LEFT)))


def _is_sliced(marks: _Marks, own: Array, side: int) -> bool:
    """Whether strokes end bluntly at the left or the right. One that just touches it tapers."""
    columns = marks.numbers if side == _LEFT else marks.numbers[:, ::-1]
    depth = min(max(round(_TAPER * marks.pen), 2), columns.shape[1] - 1)
    edge, within = (own & (marks.areas > 0))[columns[:, [0, depth]]].sum(axis=0)
    return bool(edge >= max(_BLUNT * within, _SLICED * marks.pen))


def is_clipped(margins: Array) -> bool:
    """Whether writing with these four margins runs off one side, in a crop that is not tight."""
    return bool(margins.min() <= 0 and np.sum(margins >= _MARGIN) == 3)


def _of_other_lines(marks: _Marks) -> Array:
    """Flag the pieces that come in at the top or the bottom, with their dots."""
    margins, theirs = marks.margins, np.zeros_like(marks.is_letter)
    outer = {
        x: (margins[:, x] <= _NEAR) | marks.before_a_gap(x, ~theirs)[0] for x in (_TOP, _BOTTOM)
    }
    core = marks.is_letter & ~outer[_TOP] & ~outer[_BOTTOM]
    if not core.any() or not any(each.any() for each in outer.values()):
        return theirs
    size, room, to_core = marks.size(core)[1], marks.around(core), marks.distances(core)
    for side, own in outer.items():
        depths = len(marks.numbers) - margins[:, (side + 2) % 4]
        own &= depths < room[side] + _DEEPEST * size
        spread = marks.size(own)[0] if marks.around(own).min() == 0 else 0
        reach = _BETWEEN_LINES if spread > _LINE * size else _OWN_MARK
        is_dots = marks.areas[own].sum() < _FEW_DOTS * marks.pen**2
        own &= to_core > (_OWN_DOT if is_dots else reach) * size
        if (margins[own] <= _NEAR).any():
            own |= (depths < room[side]) & (marks.distances(own) < to_core)
            theirs |= own & marks.may_lose(own, side)
    return theirs


def _of_other_words(marks: _Marks, among: Array, is_word: bool) -> Array:
    """Flag what lies between a side and a wide gap."""
    theirs, least = np.zeros_like(among), _BETWEEN_WORDS if is_word else _BETWEEN_FIELDS
    core = among & marks.is_letter & (marks.margins[:, [_LEFT, _RIGHT]] > _NEAR).all(axis=1)
    for side in (_LEFT, _RIGHT) if core.any() else ():
        size = marks.size(core)[1]
        own, gap = marks.before_a_gap(side, among, least * size)
        width, height = marks.size(own)
        is_alef = side == _RIGHT and width < _ALEF * marks.pen and 2 * height > size
        needed = (
            _BETWEEN_FIELDS * size * is_alef if is_word else _WIDER * marks.widest_gap(among & ~own)
        )
        if own.any() and gap >= needed:
            theirs |= own & marks.may_lose(own | ~among, side)
    return theirs
