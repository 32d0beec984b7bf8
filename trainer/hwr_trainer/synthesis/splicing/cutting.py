"""Cuts a real line of Arabic into its letters, given roughly where each one is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.cleaning.ink import mask_pen_width, runs_of
from hwr_runtime.ctc.normalising import centre_line
from hwr_runtime.text.script import Form, forms
from hwr_trainer.synthesis.letterforms import letterforms

ROWS, SPREAD = 88, 7
"""A cut line's height, and its ink's standard deviation from the middle row, in pixels."""
INK = 0.35

_SIDESTEPS = np.array([0, -1, 1, -2, 2])  # columns that a seam may move from one row to the next
_SIDESTEP_COST, _OFF_CENTRE_COST = 0.04, 1.2  # against 1 for crossing a pixel of ink
_THICKEST_JOIN = 2.2  # pen widths
_MARK_SIZE, _MARK_REACH = (2.6, 1.6), 2.5  # in SPREAD: width and height; distance from its letter
_OFTEN_BARE = "أإآةيئؤ"


@dataclass(frozen=True)
class Letter:
    char: str
    form: Form
    is_whole: bool
    """False if the dots that it should have were not found."""
    is_cut_free: bool
    """Whether it parts cleanly from the next letter."""
    exit: tuple[int, int] | None
    """The column and the row at which the pen goes on to the next letter, if they are joined."""
    ends_word: bool


@dataclass(frozen=True)
class CutLine:
    ink: Array
    """(ROWS, width) uint8, straightened."""
    owners: Array
    """(ROWS, width) the index of the letter that each pixel belongs to."""
    letters: Sequence[Letter]
    """From the right, with punctuation and without spaces."""
    pen: float
    """The strokes' width, in pixels."""

    def with_only(self, usable: Sequence[bool]) -> "CutLine":
        """Return the line with the other letters marked as not whole."""
        pairs = zip(self.letters, usable, strict=True)
        return replace(self, letters=[replace(x, is_whole=x.is_whole and y) for x, y in pairs])


def cut_line(ink: Ink, text: str, places: Array) -> CutLine:
    """`places` has the middle of each of the text's characters, as a share of the width."""
    image = _straightened(ink)
    mask = (image > INK).astype(np.uint8)
    shapes = [x for word in text.split() for x in zip(word, forms(word), strict=True)]
    word_ends = np.cumsum([len(word) for word in text.split()]) - 1
    middles = places[[char != " " for char in text]] * (image.shape[1] - 1)
    marks = _marks(mask)
    body, pen = mask * (marks == 0), mask_pen_width(mask)
    seams = _seams(body, middles)
    owners = (np.arange(image.shape[1]) < seams[:, :, None]).sum(axis=0).astype(np.int16)
    marked = _give_marks(marks, owners, [char for char, _ in shapes], middles)
    letters = []
    for index, (char, form) in enumerate(shapes):
        is_last, is_joined = index == len(seams), form in ("initial", "medial")
        crossed = [] if is_last else runs_of(body[np.arange(ROWS), seams[index]] > 0)
        is_free = len(crossed) == is_joined and all(
            b - a <= _THICKEST_JOIN * pen for a, b in crossed
        )
        is_free &= is_last or not (char == "ل" and is_joined and shapes[index + 1][0] in "اأإآ")
        row = sum(crossed[0]) // 2 if is_free and is_joined else None
        is_whole = index in marked or char in _OFTEN_BARE or _side_of_mark(char) == 0
        point = None if row is None else (int(seams[index, row]), row)
        letters.append(Letter(char, form, is_whole, is_free, point, index in word_ends))
    return CutLine(np.rint(255 * image).astype(np.uint8), owners, letters, pen)


def _straightened(ink: Ink) -> Ink:
    """Return the line at the common scale, with its centre line as the middle row."""
    centres, spread, _ = centre_line((ink > INK).astype(np.uint8))
    step = max(spread, 1) / SPREAD
    columns = np.arange(0, ink.shape[1], step, dtype=np.float32)
    rows = np.interp(columns, np.arange(len(centres)), centres)
    rows = (rows + step * (np.arange(ROWS)[:, None] - ROWS // 2)).astype(np.float32)
    smooth = cv2.GaussianBlur(ink, (0, 0), 0.35 * step) if step > 1.3 else ink
    return cv2.remap(smooth, np.broadcast_to(columns, rows.shape).copy(), rows, cv2.INTER_LINEAR)


def _marks(mask: Array) -> Array:
    """Number the dots and small signs from 1: the small pieces above or below other ink."""
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(mask)
    numbers, in_column = np.zeros(count, np.int32), mask.sum(axis=0)
    for index, (left, _, width, height, area) in enumerate(stats.tolist()[1:], 1):
        if width <= _MARK_SIZE[0] * SPREAD and height <= _MARK_SIZE[1] * SPREAD:
            beside = in_column[max(left - 2, 0) : left + width + 2].sum() - area
            away = abs(centres[index, 1] - ROWS // 2) / SPREAD
            numbers[index] = index * (away > 1.6 or (beside > area / 2 and away > 0.5))
    return numbers[np.asarray(pieces, np.intp)]


def _seams(body: Array, middles: Array) -> Array:
    """Return (letters - 1, ROWS) the columns of the cheapest cut between each two letters."""
    cost, middle = cv2.blur(body.astype(np.float32), (3, 1)), ROWS // 2
    (above, ups), (below, downs) = _paths(cost[: middle + 1]), _paths(cost[: middle - 1 : -1])
    starts = []
    for right, left in pairwise(middles):
        x = np.arange(int(left), int(max(right, left)) + 1)
        off = (2 * x - left - right) / max(right - left, 1)
        starts.append(x[(above[x] + below[x] + _OFF_CENTRE_COST * off**2).argmin()])
    seams = np.zeros((len(starts), ROWS), int)
    for steps, rows in ((ups, range(middle, -1, -1)), (downs, range(middle, ROWS))):
        x = np.array(starts, int)
        for step, row in zip(steps[::-1], rows, strict=True):
            seams[:, row] = x
            x = (x + step[x]).clip(0, body.shape[1] - 1)
    return np.minimum.accumulate(seams, axis=0)


def _paths(cost: Array) -> tuple[Array, Array]:
    """Return the cost of the cheapest way from the first row to each column of the last, and for
    each pixel the sidestep back along that way."""
    width = cost.shape[1]
    sources = (np.arange(width) + _SIDESTEPS[:, None]).clip(0, width - 1)
    totals, steps = np.zeros(width), []
    for row in cost:
        options = totals[sources] + _SIDESTEP_COST * abs(_SIDESTEPS)[:, None]
        steps.append(_SIDESTEPS[options.argmin(axis=0)])
        totals = options.min(axis=0) + row
    return totals, np.array(steps)


def _give_marks(marks: Array, owners: Array, chars: Sequence[str], middles: Array) -> set[int]:
    """Give each mark whole to the nearest letter that has one on that side, or else to the letter
    that it lies over. Returns the letters of the first kind."""
    sides, marked = np.array([*map(_side_of_mark, chars)]), set()
    grown = cv2.dilate(marks.astype(np.float32), np.ones((3, 3)))  # with their grey edges
    for number in np.unique(marks)[1:]:
        y, x = np.nonzero(grown == number)
        side = 1 if y.mean() > ROWS // 2 else -1
        distances = np.where(sides == side, abs(middles - x.mean()), np.inf)
        if distances.min() <= _MARK_REACH * SPREAD:
            marked.add(owner := int(distances.argmin()))
        else:
            owner = int(np.median(owners[y, x]))
        owners[y, x] = owner
    return marked


def _side_of_mark(char: str) -> int:
    """Return -1 if a letter has dots or a sign above it, 1 if below, and otherwise 0."""
    letter = letterforms().get(char)
    return 0 if not (letter and letter.mark) else 1 if letter.below else -1
