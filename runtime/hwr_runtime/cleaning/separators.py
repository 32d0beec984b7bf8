"""Erases the <, > and + that part the groups of a printed code line, which read as digits."""

from dataclasses import replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.cleaning.writing import Writing

_FEWEST = 10  # characters of one height, which only print has
_OFF = 0.09  # of its width: how far a row's ink may usually be from the two straight arms


def without_separators(writing: Writing) -> Writing:
    """Return a line without them, or the same writing if it has none."""
    ink = writing.ink
    if ink.shape[1] < 0.6 * _FEWEST * len(ink):
        return writing
    _, numbers, stats, _ = cv2.connectedComponentsWithStats(above(ink, INK_THRESHOLD))
    usual = np.median(heights := stats[1:, 3]) if len(stats) > _FEWEST else 0
    if not usual or np.count_nonzero(abs(heights - usual) <= 0.08 * usual) < max(
        _FEWEST, 0.6 * len(heights)
    ):
        return writing
    erased = ink
    for index, (x, y, width, height, area) in enumerate(stats.tolist()[1:], 1):
        is_sized = (
            height > max(0.5 * usual, 6) and width > 0.4 * height and area < 0.6 * width * height
        )
        mark = numbers[y : y + height, x : x + width] == index
        if is_sized and (_is_a_plus(mark) or _is_a_chevron(mark)):
            erased = ink.copy() if erased is ink else erased
            erased[max(y - 1, 0) : y + height + 1, max(x - 1, 0) : x + width + 1] = 0
    return writing if erased is ink else replace(writing, ink=erased)


def _is_a_plus(mark: Array) -> bool:
    """Whether a row and a column cross at its middle, and its four corners are bare."""
    height, width = mark.shape
    rows, columns = (np.r_[: side // 4 + 1, -(side // 4) - 1 : 0] for side in mark.shape)
    is_crossed = mark[height // 2].mean() > 0.85 and mark[:, width // 2].mean() > 0.85
    return bool(is_crossed and not mark[np.ix_(rows, columns)].any())


def _is_a_chevron(mark: Array) -> bool:
    """Whether its rows' ink goes straight to one side as far as the middle, and straight back."""
    (height, width), counts = mark.shape, mark.sum(axis=1)
    spans = width - mark.argmax(axis=1) - mark[:, ::-1].argmax(axis=1)
    middles = mark @ np.arange(width) / counts
    depths = abs(np.linspace(-1, 1, height))
    slope, start = np.polyfit(depths, middles, 1)
    is_straight = np.sqrt(np.mean((start + slope * depths - middles) ** 2)) < _OFF * width
    return bool(is_straight and abs(slope) > 0.55 * width and (spans == counts).mean() > 0.9)
