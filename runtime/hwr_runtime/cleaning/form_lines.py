"""Erases a form's lines and boxes, and keeps the strokes that touch them and any crossing-out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.combs import ticks_on
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, extent, mask_pen_width, ranked
from hwr_runtime.cleaning.line_detection import RuledLine, find_ruled_lines

# Lines are traced above the larger of a grey level and a share of the ink level. Both are low,
# since printed lines are often much lighter than the pen.
_FAINT, _FAINT_SHARE = 20, 0.22
_FAINTEST, _FAINTEST_SHARE = 10, 0.07  # the same, for fading lines
_FADED = 0.1  # at least this share of a fading line's length is too light to be ink
_MIN_TRACE = 60  # faint pixels away from any stroke; with fewer there is no fading line
_HALO = np.ones((5, 5), np.uint8)
# The next two pairs are for a horizontal line and for the vertical side of a box.
_SLENDER, _SLENDER_SIDE = 24, 12  # least length over thickness; a straight pen stroke has less
_SPAN, _SPAN_SIDE = 0.6, 0.3  # least length, as a share of the extent of all the marks
_MIN_SIDE = 0.1  # a line runs through the writing if this share of the ink is on each side
# How far a printed line runs past the writing, as a share of the writing's width: at each end, and
# at both ends together.
_OVERSHOOT, _FAR = 0.03, 0.4
_THIN = 0.65  # a line below this share of the pen width is too thin to be a crossing-out
_ENTERING = 0.25  # a stroke enters a line's band if above this share of the band's darkest pixel
_SQUARE = 0.04  # radians by which a box's corner may differ from a right angle
_LEVEL = 0.02  # a smaller slope is not corrected


@dataclass(frozen=True)
class _Field:
    """The marks on a page, cropped to their bounding box.

    `open_rows` says whether they reach the page's top and bottom edges, and `open_columns` its left
    and right.
    """

    darkness: Array
    mask: Array
    open_rows: tuple[bool, bool]
    open_columns: tuple[bool, bool]


@dataclass(frozen=True)
class _Remains:
    """What is left once all the candidate lines are erased. It is measured once for all of them."""

    mask: Array

    @cached_property
    def inks(self) -> Array:
        """(columns,) the pixels of ink in each."""
        return self.mask.sum(axis=0, dtype=np.int32)

    @cached_property
    def pen(self) -> float:
        return mask_pen_width(self.mask)

    def column_at(self, share: float) -> float:
        """Return the column that has this share of the ink to its left."""
        counts = self.inks.cumsum()
        return float(counts.searchsorted(int(share * (counts[-1] - 1) + 0.5), "right"))

    def has_ink_near(self, column: int, row: float, reach: float) -> bool:
        left, top = (max(math.floor(each - reach), 0) for each in (column, row))
        right, bottom = (max(math.ceil(each + reach) + 1, 0) for each in (column, row))
        y, x = self.mask[top:bottom, left:right].nonzero()
        return bool((np.hypot(x + left - column, y + top - row) <= reach).any())

    def share_above(self, line: RuledLine) -> float:
        rows = np.ceil(line.row(np.arange(len(self.inks)))).astype(int).clip(0, len(self.mask))
        top, bottom = rows.min(), rows.max()
        crossed = self.mask[top:bottom] & (np.arange(top, bottom)[:, None] < rows)
        return (np.count_nonzero(self.mask[:top]) + np.count_nonzero(crossed)) / self.inks.sum()


def erase_form_lines(darkness: Array, level: int, deskew: bool, combs: bool) -> Array:
    """Erase the printed lines and boxes, and with `deskew` turn the page level if they slope.

    `darkness` is uint8 with 0 for paper, and `level` is its `ink_level`. With `combs`, a line's
    ticks go too. If there is nothing to erase, `darkness` itself is returned.
    """
    faint = max(_FAINT, _FAINT_SHARE * level)
    return _without_lines(darkness, faint, deskew, combs, lambda line, marks: True)


def erase_fading_lines(darkness: Array, level: int, deskew: bool) -> Array:
    """Erase ruled lines that are so light that only parts of them pass the ink threshold.

    At the usual thresholds such a line is a trail of specks and dashes, which is neither found as a
    line nor all removed as speckle. Here it is traced at a much lower one. The arguments and the
    result are as for `erase_form_lines`.
    """
    faint, ink = max(_FAINTEST, _FAINTEST_SHARE * level), INK_THRESHOLD * level
    halo = cv2.dilate(above(darkness, 2 * ink), _HALO)
    if cv2.countNonZero(cv2.subtract(above(darkness, faint), halo)) < _MIN_TRACE:
        return darkness  # as on most pages, nothing is faint but the edges of the strokes

    def fades(line: RuledLine, marks: Array) -> bool:
        rows, columns, _ = line.band(1, len(marks))
        peaks = marks[rows, columns].max(axis=0)
        return ranked(peaks, _FADED) <= ink < ranked(peaks, 0.99) and ranked(peaks, 0.5) < 2 * ink

    return _without_lines(darkness, faint, deskew, True, fades)


def _without_lines(
    darkness: Array,
    faint: float,
    deskew: bool,
    combs: bool,
    is_wanted: Callable[[RuledLine, Array], bool],
) -> Array:
    """Erase the printed lines darker than `faint`, if `is_wanted` accepts any horizontal one."""
    rows, columns = extent(mask := above(darkness, faint))
    lines = find_ruled_lines(mask[rows, columns], _SLENDER, _SPAN)
    if not any(is_wanted(line, darkness[rows, columns]) for line in lines):
        # With no horizontal line there is no box, and a vertical line is more likely an alef.
        return darkness
    height, width = darkness.shape
    field = _Field(
        darkness[rows, columns],
        mask[rows, columns],
        (rows.start <= 1, rows.stop >= height - 1),
        (columns.start <= 1, columns.stop >= width - 1),
    )
    if combs and (ticks := [tick for line in lines for tick in ticks_on(line, field.mask)]):
        field = replace(field, darkness=without_ticks(field.darkness, ticks))
        field = replace(field, mask=above(field.darkness, faint))
    upright = find_ruled_lines(field.mask.T, _SLENDER_SIDE, _SPAN_SIDE)
    sides = [side for side in upright if _is_side(side, lines, field)]
    erased = _erased(field, lines, sides)
    writing = _Remains(above(erased, faint))
    printed = [line for line in lines if _is_printed(line, writing, sides, field)]
    if not printed:
        return darkness
    if printed != lines:
        erased = _erased(field, printed, [s for s in sides if _is_side(s, printed, field)])
    slope = max(printed, key=lambda line: line.end - line.start).slope
    page = np.zeros_like(darkness)
    page[rows, columns] = erased
    return _levelled(page, slope) if deskew and abs(slope) >= _LEVEL else page


def without_ticks(darkness: Array, ticks: list[RuledLine]) -> Array:
    """Return a copy without a comb's ticks, and with the strokes that cross them."""
    erased = darkness.copy()
    for tick in ticks:
        _erase(erased.T, tick)
    return erased


def _reach(line: RuledLine, length: int) -> float:
    """Return how near a line's end must come to another line to meet it, in a field this long."""
    return 3 + 2 * line.thickness + 0.02 * length


def _is_side(side: RuledLine, lines: list[RuledLine], field: _Field) -> bool:
    """Whether a vertical line is the side of a box.

    A side is perpendicular to the horizontal lines. Both its ends meet one of them, or one end does
    and the other leaves the page.
    """
    near, met = _reach(side, len(field.mask)), []
    square = [line for line in lines if abs(line.slope + side.slope) < _SQUARE]
    for end, edge, is_open in zip(
        (side.start, side.end), (0, len(field.mask)), field.open_rows, strict=True
    ):
        meets = any(abs(line.row(side.row(end)) - end) <= near for line in square)
        met.append(2 if meets else is_open and abs(end - edge) <= 1)
    if sum(met) == 4:  # an end counts 2 if it meets a line, and 1 if it leaves the page
        return True
    # An alef may stand on the line and reach the top of a tight crop, but the line goes on past it.
    x = side.row((side.start + side.end) / 2)
    return sum(met) == 3 and any(min(abs(x - r.start), abs(x - r.end)) <= near for r in lines)


def _is_printed(line: RuledLine, writing: _Remains, sides: list[RuledLine], field: _Field) -> bool:
    """Whether a horizontal line is printed, and not a stroke of the word or a crossing-out."""
    width, length = writing.mask.shape[1], line.end - line.start
    leaves = (
        field.open_columns[0] and line.start <= 1,
        field.open_columns[1] and line.end >= width - 1,
    )
    if all(leaves):
        return True
    near, held = _reach(line, width), []
    for end, off_page in zip((line.start, line.end - 1), leaves, strict=True):
        row = line.row(end)
        held.append(off_page or any(abs(side.row(row) - end) <= near for side in sides))
        if not held[-1] and writing.has_ink_near(end, float(row), line.thickness + 5):
            return False  # the pen went on from here
    if all(held):
        return True
    if writing.inks.sum() < 0.3 * length * line.thickness:
        # A flat letter and its dots, unless it is a hairline.
        return length > 3 * _SLENDER * line.thickness
    share_above = writing.share_above(line)
    left, right = writing.column_at(0.005), writing.column_at(0.995)
    beyond = np.array([left - line.start, line.end - right]) / max(right - left, 1)
    is_thin = line.thickness < _THIN * writing.pen
    is_stubby = not is_thin and length < 2 * _SLENDER * line.thickness
    if is_stubby or not all((beyond > _OVERSHOOT) | held):
        # A flat stroke of the word or a letter's joins, unless it lies apart from the writing.
        rows, columns, _ = line.band(int(line.thickness) + 2, len(writing.mask))
        touched = writing.mask[rows, columns].any(axis=0).mean()
        return not _MIN_SIDE < share_above < 1 - _MIN_SIDE and touched < 0.02
    if not _MIN_SIDE < share_above < 1 - _MIN_SIDE:
        return True
    return bool(beyond.sum() > _FAR or is_thin)


def _erased(field: _Field, lines: list[RuledLine], sides: list[RuledLine]) -> Array:
    """Return the field's darkness without these horizontal lines and box sides."""
    erased = field.darkness.copy()
    for image, own in ((erased, lines), (erased.T, sides)):
        for line in own:  # a faint box breaks up, and its corners go untraced
            _erase(image, replace(line, start=0, end=image.shape[1]) if sides else line)
    for line in lines:  # a corner is left, as each of its lines took the other for a stroke
        for side in sides:
            x = side.row(line.row(side.row(line.offset)))
            reach = round(max(line.thickness, side.thickness)) + 3
            cv2.circle(erased, (int(x.round()), int(line.row(x).round())), reach, (0,), -1)
    return erased


def _erase(image: Array, line: RuledLine) -> None:
    """Erase one line in place, and keep the strokes that cross it.

    A column of the line's band stays if it holds more ink than the line alone puts there, and a
    stroke leads into its run of such columns.
    """
    rows, columns, inside = line.band(int(line.thickness / 2 + 1.5) + 1, len(image))
    band = image[rows, columns] * inside
    beside = abs(rows - line.row(columns)) <= line.thickness / 2 + 1.25
    mass, edge = (band * beside).sum(axis=0), np.maximum(band[0], band[-1])
    clear = (edge <= _FAINT) & (mass > 0)
    own = ranked(mass[clear], 0.35) if clear.any() else 0
    # In a bilevel scan, a sloping line is a pixel thicker at each step.
    steps = abs(line.slope) * len(mass) > 1 and not (band % 255).any()
    slack = max(0.2 * own, (1.5 if steps else 0.45) * band.max())
    heavy = mass > own + slack
    runs = (~heavy).cumsum()
    entered = np.bincount(runs, edge > _ENTERING * band.max())[runs] > 0
    band = np.where(~beside | heavy & entered, band, np.minimum(band[0], band[-1]))
    image[rows[inside], columns[inside]] = band[inside]


def _levelled(darkness: Array, slope: float) -> Array:
    """Rotate the page so that a line of this slope becomes horizontal, without cropping it."""
    height, width = darkness.shape
    size = int(width + abs(slope) * height) + 2, int(height + abs(slope) * width) + 2
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), np.degrees(np.arctan(slope)), 1)
    turn[:, 2] += (np.array(size) - (width, height)) / 2
    return cv2.warpAffine(darkness, turn, size)
