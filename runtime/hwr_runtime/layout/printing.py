"""Erases what is printed on a page, and keeps the strokes that cross it."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.combs import ticks_on
from hwr_runtime.cleaning.form_lines import without_ticks
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.cleaning.line_detection import RuledLine
from hwr_runtime.layout.pieces import Pieces

# Lengths, as shares of the page's longer side. No letter is straight for as long as a rule.
_RULE, _SIDE = 0.09, 0.025
_BROKEN_RULE, _BREAK = 0.25, 0.025  # a hairline that is dotted, or that the scanner breaks up
_SLACK = np.ones((3, 3), np.uint8)  # for the error of registration, and for blur
_DARKER = 1.35  # ink on print is kept where it is this many times as dark as the print
_PEN = np.ones((3, 1), np.uint8)  # a hairline is thinner
_CROSSING = np.ones((9, 1), np.uint8)
_UPRIGHT = np.ones((3, 1), np.uint8)
_DOTTED, _HIDDEN = 0.1, 0.3  # the ink of a dotted line, by its length; what writing may hide of it
_STEP = 3  # columns between the samples of such a line
_SLOPES, _LIFT = np.linspace(-0.02, 0.02, 21), 41  # the second keeps their rows above 0
_DOT = 4  # pixels; an Eastern zero is higher
_MOST_RULES = 40


def without_print(darkness: Array, printed: Array, level: int) -> Array:
    """Erase a layer of print, given as its own darkness. `level` is the page's ink level."""
    limit = cv2.convertScaleAbs(cv2.dilate(printed, _SLACK), alpha=_DARKER)
    kept: Array = cv2.compare(darkness, limit, cv2.CMP_GT)
    # A stroke that crosses a rule has ink on both sides of it.
    strokes = above(darkness & kept, INK_THRESHOLD * level)
    bridged: Array = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, _CROSSING)
    return darkness & cv2.max(kept, cv2.dilate(255 * cv2.subtract(bridged, strokes), _SLACK))


def rules_of(darkness: Array, level: int, spares_type: bool = True) -> Array:
    """Return the layer of print that a level page shows by itself: long rules, and boxes' sides.

    Unless it `spares_type`, close-set letters pass for rules too, as they did in release 0.2.0.
    """
    solid = _solid_rules(darkness, level, _UPRIGHT if spares_type else _SLACK)
    rules = cv2.max(solid, _hairlines(darkness, level, spares_type))
    return cv2.max(rules, _ticks(darkness, rules, level))


def remnants_of(rules: Array, mask: Array) -> Array:
    """Return the thin ink of a 0/1 mask that is in line with a rule, or with many dots and dashes.

    A dotted rule, or a fine one that slopes a little, comes out of a one-bit scan in such bits.
    """
    pieces, longer = Pieces.of(mask), max(mask.shape)
    is_flat = (pieces.sizes[:, 1] <= _DOT + 0.02 * pieces.sizes[:, 0])[pieces.owners]
    y, x = np.divmod(pieces.pixels[is_flat], mask.shape[1])
    rule_y, rule_x = np.divmod(np.flatnonzero(rules[:, ::_STEP]), -(-mask.shape[1] // _STEP))
    y, x = np.append(y[x % _STEP == 0], rule_y), np.append(x[x % _STEP == 0], _STEP * rule_x)
    band = np.zeros_like(mask)
    if len(x) and is_flat.any():
        slope = max(_SLOPES, key=lambda own: np.square(np.bincount(_rows(x, y, own))).sum())
        rows = _rows(x, y, slope)
        counts = np.convolve(np.bincount(rows), np.ones(3), "same")
        is_peak = (counts >= np.roll(counts, 1)) & (counts > np.roll(counts, -1))
        for row in np.flatnonzero(is_peak & (counts * _STEP > _DOTTED * longer))[:_MOST_RULES]:
            own = np.unique(x[abs(rows - row) <= 1])
            # A decimal point that happens to be in line has no others near it.
            own = own[own.searchsorted(own + 30) - own.searchsorted(own - 30) > 3]
            for run in np.split(own, np.flatnonzero(np.diff(own) > _HIDDEN * longer) + 1):
                if len(run) * _STEP > _DOTTED * longer / 2:
                    ends = [
                        (at, round(row - _LIFT + slope * at)) for at in (run[0] - 12, run[-1] + 12)
                    ]
                    cv2.line(band, ends[0], ends[1], (1,), 4)
    thin = cv2.morphologyEx(mask, cv2.MORPH_TOPHAT, np.ones((_DOT + 1, 1), np.uint8))
    return band & thin & (1 - cv2.dilate(mask - thin, np.ones((3, 7), np.uint8)))


def _rows(x: Array, y: Array, slope: float) -> Array:
    """Return the row of the page's left edge that each point is in line with, plus _LIFT."""
    return np.rint(y - slope * x + _LIFT).astype(int)


def _ticks(darkness: Array, rules: Array, level: int) -> Array:
    """Return the layer of the ticks of any rules that are combs."""
    if not cv2.countNonZero(rules):
        return rules
    mask, pieces = (
        above(darkness, 0.5 * INK_THRESHOLD * level),
        Pieces.of(above(rules, 0.5 * INK_THRESHOLD * level), _MOST_RULES),
    )
    ticks = []
    for index in np.flatnonzero(pieces.sizes[:, 0] > _pixels(_RULE, darkness)).tolist():
        (x, y), start, end = pieces.points(index).T, pieces.starts[index, 0], pieces.ends[index, 0]
        slope, offset = np.polyfit(x, y, 1)
        line = RuledLine(offset, slope, len(x) / (end - start), int(start), int(end))
        ticks += ticks_on(line, mask)
    return cv2.subtract(darkness, without_ticks(darkness, ticks))


def _hairlines(darkness: Array, level: int, spares_type: bool) -> Array:
    marks: Array = above(darkness, 0.5 * INK_THRESHOLD * level)
    thin: Array = cv2.morphologyEx(marks, cv2.MORPH_TOPHAT, _PEN)
    lone = thin
    if spares_type:  # the thin parts of letters adjoin thick ones
        lone = thin & (1 - cv2.dilate(marks - thin, np.ones((3, 9), np.uint8)))
    gap, length = (_pixels(share / 4, darkness) for share in (_BREAK, _BROKEN_RULE))
    return darkness * thin * _band(lone, gap, length)


def _band(marks: Array, gap: int, length: int) -> Array:
    """Return where marks go on along the page for a `length`, with no wider `gap`.

    Both are measured on every fourth column, which is far quicker.
    """
    coarse = cv2.dilate(marks, np.ones((3, 5), np.uint8))[:, ::4].copy()
    lines = cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((1, gap), np.uint8))
    lines = cv2.morphologyEx(
        lines, cv2.MORPH_OPEN, np.ones((1, length), np.uint8), borderValue=(0,)
    )
    return cv2.dilate(lines, _SLACK).repeat(4, axis=1)[:, : marks.shape[1]]


def _pixels(share: float, page: Array) -> int:
    return max(9, int(share * max(page.shape)) | 1)


def _solid_rules(darkness: Array, level: int, slack: Array) -> Array:
    length, side = (_pixels(share, darkness) for share in (_RULE, _SIDE))
    # Thickening lets a thin rule that slopes a little pass for level.
    thick, rules = cv2.dilate(darkness, slack), np.zeros_like(darkness)
    # Only rows with so much ink can hold a rule, and on most pages they are few.
    rows = np.flatnonzero(
        cv2.reduce(above(thick, 0), 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S) > length // 2
    )
    if len(rows):
        rules[rows] = cv2.morphologyEx(thick[rows], cv2.MORPH_OPEN, np.ones((1, length), np.uint8))
    is_rule = above(rules, 0.5 * INK_THRESHOLD * level)
    if not cv2.countNonZero(is_rule):
        return np.zeros_like(darkness)
    thick = thick if slack is _SLACK else cv2.dilate(darkness, _SLACK)
    uprights = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((side, 1), np.uint8))
    pieces = Pieces.of(above(uprights, 0.5 * INK_THRESHOLD * level))
    # A box's side runs from one rule to another, where a tall letter only stands on one.
    near = cv2.dilate(is_rule, _CROSSING)
    x = pieces.starts[:, 0] + pieces.sizes[:, 0] // 2
    is_side = (near[pieces.starts[:, 1], x] & near[pieces.ends[:, 1] - 1, x]).view(bool)
    is_side &= pieces.sizes[:, 1] > 6 * pieces.sizes[:, 0]
    return cv2.min(cv2.max(rules, uprights * pieces.mask(is_side)), darkness)
