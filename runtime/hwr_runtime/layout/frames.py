"""Finds printed frames, such as an amount's box or an envelope's window, and a crossed cheque's
bars. Erasing the rules leaves a frame's round corners, which would be read as digits."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.layout.pieces import Box, Pieces

# Lengths, as shares of the page's longer side.
_WIDTHS, _HEIGHTS = (0.08, 0.7), (0.025, 0.3)
_ALIGNED = 0.012  # the ends of a frame's top and its bottom
_CORNER, _UPRIGHT = 0.025, 0.042
_BAR = 0.1  # no letter is straight for as long
_STEP = 4  # columns that are taken as one, for speed
_WALL = 0.85  # the share of a frame's height for which a side is straight
_MOST_RULES, _MOST_BARS = 40, 12


def frames_in(rules: Array) -> list[Box]:
    """Return the pairs of rules, in a 0/1 mask of them, that have the same ends."""
    longer = max(rules.shape)
    coarse = cv2.dilate(np.ascontiguousarray(rules[:, ::_STEP]), np.ones((3, 3), np.uint8))
    level = cv2.morphologyEx(coarse, cv2.MORPH_OPEN, np.ones((1, 11), np.uint8))
    pieces = Pieces.of(level, _MOST_RULES)
    is_long = pieces.sizes[:, 0] * _STEP > _WIDTHS[0] * longer
    is_long &= pieces.sizes[:, 0] * _STEP < _WIDTHS[1] * longer
    ends = np.column_stack([pieces.starts[:, 0] + 1, pieces.ends[:, 0] - 1])[is_long] * _STEP
    rows = (pieces.starts + pieces.ends)[is_long, 1] // 2
    frames = []
    for own, row in zip(ends, rows, strict=True):
        is_below = (rows - row > _HEIGHTS[0] * longer) & (rows - row < _HEIGHTS[1] * longer)
        if (is_mate := is_below & (abs(ends - own).max(axis=1) < _ALIGNED * longer)).any():
            frames.append((int(own[0]), int(row), int(own[1]), int(rows[is_mate].min())))
    return frames


def frames_by_sides(mask: Array) -> list[Box]:
    """Return the pairs of uprights in a 0/1 mask that have the same ends: boxes that have lost
    their tops and bottoms, as fine lines do in a one-bit scan."""
    longer = max(mask.shape)
    thick = cv2.dilate(mask[::2], np.ones((1, 2), np.uint8))
    uprights = cv2.morphologyEx(
        thick, cv2.MORPH_OPEN, np.ones((round(_UPRIGHT * longer / 2) + 1, 1), np.uint8)
    )
    if not cv2.countNonZero(uprights):
        return []
    pieces = Pieces.of(uprights, _MOST_RULES)
    own = np.column_stack([pieces.starts, pieces.ends])[
        (pieces.sizes[:, 0] < 6) & (pieces.areas > 0)
    ]
    return [
        (int(a[2]) - 2, 2 * int(a[1]), int(b[0]) + 1, 2 * int(a[3]))
        for a in own
        for b in own
        if 2 * _WIDTHS[0] < (b[0] - a[0]) / longer < 0.45 and abs(a - b)[1::2].max() <= 2
    ]


def sides_of(frame: Box, marks: Array) -> Array | None:
    """Return the columns (2,) of a frame's two sides in a 0/1 mask, or None if it lacks one."""
    left, top, right, bottom = frame
    reach, inset = round(_CORNER * max(marks.shape)), (bottom - top) // 4
    band = cv2.dilate(marks[top + inset : bottom - inset], np.ones((1, 3), np.uint8))
    is_wall = band.mean(axis=0) > _WALL
    columns = np.flatnonzero(is_wall)
    before = columns[(columns > left - reach) & (columns < left + 2 * _STEP)]
    after = columns[(columns > right - 2 * _STEP) & (columns < right + reach)]
    if not (len(before) and len(after)):
        return None
    return np.array([before[abs(before - left).argmin()], after[abs(after - right).argmin()]])


def erase_sides(darkness: Array, mask: Array, frame: Box) -> None:
    """Erase what is left of a frame's sides and corners: the pieces that keep close to them."""
    left, top, right, bottom = frame
    reach = round(_CORNER * max(mask.shape))
    for side, inward in ((left, 1), (right, -1)):
        x0, y0 = max(side - 2 * reach, 0), max(top - reach, 0)
        window = np.s_[y0 : bottom + reach, x0 : side + 2 * reach]
        pieces = Pieces.of(mask[window].copy())
        y, x = np.divmod(pieces.pixels, pieces.shape[1])
        depth, height = inward * (x + x0 - side), np.minimum(y + y0 - top, bottom - y - y0)
        is_near = (depth > -6) & (height > -6) & (depth < reach)
        is_near &= depth.clip(0) ** 0.5 + height.clip(0) ** 0.5 < reach**0.5
        is_near |= (abs(depth) < 5) & (height > -6)
        shares = np.bincount(pieces.owners, is_near, len(pieces.areas)) / pieces.areas.clip(1)
        kept = 1 - cv2.dilate(pieces.mask(shares > 0.9), np.ones((3, 3), np.uint8))
        darkness[window] *= kept
        mask[window] *= kept


def bars_in(mask: Array) -> Array | None:
    """Return the 0/1 mask of the long slanting lines in a mask, or None if there is none."""
    length = _BAR * max(mask.shape)
    half = cv2.dilate(mask, np.ones((2, 2), np.uint8))[::2, ::2].copy()
    pieces = Pieces.of(half)
    if not (is_tall := pieces.sizes[:, 1] > 0.4 * length).any():
        return None
    found = cv2.HoughLinesP(
        pieces.mask(is_tall), 1, np.pi / 180, int(length / 3), None, length / 2, 2
    )
    bars, (y, x) = np.zeros_like(mask), np.nonzero(mask)
    for x0, y0, x1, y1 in () if found is None else 2 * found.reshape(-1, 4)[:_MOST_BARS]:
        if abs(y1 - y0) > 0.4 * abs(x1 - x0):
            _draw_bar(bars, x, y, np.array([x0, y0]), np.array([x1, y1]))
    return bars if bars.any() else None


def _draw_bar(bars: Array, x: Array, y: Array, start: Array, end: Array) -> None:
    """Fit a line to the ink near a rough one, and draw it as far as that ink goes on."""
    along = (end - start) / (length := np.linalg.norm(end - start))
    steps = (x - start[0]) * along[0] + (y - start[1]) * along[1]
    offsets = (y - start[1]) * along[0] - (x - start[0]) * along[1]
    is_own = (abs(offsets) < 4) & (steps > 0) & (steps < length)
    if (width := is_own.sum() / length) < 0.8 or width > 6:
        return
    is_on = (
        abs(offsets - np.polyval(np.polyfit(steps[is_own], offsets[is_own], 1), steps))
        < width / 2 + 1
    )
    ordered = np.sort(steps[is_on])
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 8) + 1)
    longest = max(runs, key=lambda run: np.ptp(run) if len(run) else 0)
    if len(longest):
        is_on &= (steps >= longest[0]) & (steps <= longest[-1])
        bars[y[is_on], x[is_on]] = 1
