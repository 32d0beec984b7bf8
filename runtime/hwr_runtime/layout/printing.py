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
_MOST_RULES = 40


def without_print(darkness: Array, printed: Array, level: int) -> Array:
    """Erase a layer of print, given as its own darkness. `level` is the page's ink level."""
    limit = cv2.convertScaleAbs(cv2.dilate(printed, _SLACK), alpha=_DARKER)
    kept: Array = cv2.compare(darkness, limit, cv2.CMP_GT)
    # A stroke that crosses a rule has ink on both sides of it.
    strokes = above(darkness & kept, INK_THRESHOLD * level)
    bridged: Array = cv2.morphologyEx(strokes, cv2.MORPH_CLOSE, _CROSSING)
    return darkness & cv2.max(kept, cv2.dilate(255 * cv2.subtract(bridged, strokes), _SLACK))


def rules_of(darkness: Array, level: int) -> Array:
    """Return the layer of print that a level page shows by itself: long rules, and boxes' sides."""
    rules = cv2.max(_solid_rules(darkness, level), _hairlines(darkness, level))
    return cv2.max(rules, _ticks(darkness, rules, level))


def _ticks(darkness: Array, rules: Array, level: int) -> Array:
    """Return the layer of the ticks of any rules that are combs."""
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


def _hairlines(darkness: Array, level: int) -> Array:
    marks: Array = above(darkness, 0.5 * INK_THRESHOLD * level)
    thin: Array = cv2.morphologyEx(marks, cv2.MORPH_TOPHAT, _PEN)
    # The gaps are bridged and the lengths measured on every fourth column, which is far quicker.
    coarse = cv2.dilate(thin, np.ones((3, 5), np.uint8))[:, ::4].copy()
    gap, length = (_pixels(share / 4, darkness) for share in (_BREAK, _BROKEN_RULE))
    lines = cv2.morphologyEx(coarse, cv2.MORPH_CLOSE, np.ones((1, gap), np.uint8))
    lines = cv2.morphologyEx(
        lines, cv2.MORPH_OPEN, np.ones((1, length), np.uint8), borderValue=(0,)
    )
    band = cv2.dilate(lines, _SLACK).repeat(4, axis=1)[:, : thin.shape[1]]
    return darkness * thin * band


def _pixels(share: float, page: Array) -> int:
    return max(9, int(share * max(page.shape)) | 1)


def _solid_rules(darkness: Array, level: int) -> Array:
    length, side = (_pixels(share, darkness) for share in (_RULE, _SIDE))
    # Thickening lets a thin rule that slopes a little pass for level.
    thick = cv2.dilate(darkness, _SLACK)
    rules = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((1, length), np.uint8))
    is_rule = above(rules, 0.5 * INK_THRESHOLD * level)
    if not cv2.countNonZero(is_rule):
        return np.zeros_like(darkness)
    uprights = cv2.morphologyEx(thick, cv2.MORPH_OPEN, np.ones((side, 1), np.uint8))
    pieces = Pieces.of(above(uprights, 0.5 * INK_THRESHOLD * level))
    # A box's side runs from one rule to another, where a tall letter only stands on one.
    near = cv2.dilate(is_rule, _CROSSING)
    x = pieces.starts[:, 0] + pieces.sizes[:, 0] // 2
    is_side = (near[pieces.starts[:, 1], x] & near[pieces.ends[:, 1] - 1, x]).view(bool)
    is_side &= pieces.sizes[:, 1] > 6 * pieces.sizes[:, 0]
    return cv2.min(cv2.max(rules, uprights * pieces.mask(is_side)), darkness)
