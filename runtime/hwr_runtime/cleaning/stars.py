"""Erases the stars that guard a typed amount, which the line network takes for raised digits."""

from dataclasses import replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.cleaning.writing import Writing

_HEIGHTS = (0.28, 0.9)  # of the tall characters'
_SMALLEST = 6  # pixels
_SYMMETRIC, _SOLID = 0.55, 0.92  # its overlap with its mirror image; its share of its convex hull


def without_stars(writing: Writing) -> Writing:
    """Return a line without those at its two ends, or the same writing if it has none."""
    count, numbers, stats, _ = cv2.connectedComponentsWithStats(above(writing.ink, INK_THRESHOLD))
    order = 1 + stats[1:, 0].argsort()
    tall = np.quantile(stats[1:, 3], 0.9) if count > 2 else 0

    def is_star(index: int) -> bool:
        x, y, width, height, _ = stats[index]
        is_sized = max(_HEIGHTS[0] * tall, _SMALLEST) <= height <= _HEIGHTS[1] * tall
        return bool(is_sized and _are_stars(numbers[y : y + height, x : x + width] == index))

    first = next((n for n, index in enumerate(order) if not is_star(index)), 0)
    last = next((n for n, index in enumerate(order[::-1]) if not is_star(index)), 0)
    if not (first and last) and count > 3 and (run := _raised_twins(stats[order], tall)):
        first = last = run
    if not first or (first == 1 and stats[order[0], 2] < 1.5 * stats[order[0], 3] and last != 1):
        return writing  # the last may be Eastern zeros, and one at the start a blotted digit
    kept = stats[order[first : len(order) - last]]
    if not len(kept):
        return writing
    part = writing.part(int(kept[:, 0].min()), int((kept[:, 0] + kept[:, 2]).max()))
    return replace(part, is_clipped=writing.is_clipped) if part else writing


def _raised_twins(stats: Array, tall: float) -> int:
    """Count the small raised pieces at the start that the end repeats, whatever their shape."""
    (_, top, width, height, _), (_, other_top, other_width, other_height, _) = (
        stats.T,
        stats[::-1].T,
    )
    foot = np.median((top + height)[height > 0.8 * tall])
    is_raised = (height >= max(_HEIGHTS[0] * tall, _SMALLEST)) & (foot - top - height > 0.3 * tall)
    differences = abs(np.array([top - other_top, width - other_width, height - other_height]))
    return int(np.argmin(is_raised & (differences <= 2).all(axis=0)))


def _are_stars(marks: Array) -> bool:
    """Whether a piece is one star, or several that touch: symmetric, spiky and solid within."""
    count = round(marks.shape[1] / len(marks))
    if not count or abs(marks.shape[1] / count / len(marks) - 1) > 0.25:
        return False
    for mark in np.array_split(marks, count, axis=1):
        height, width = mark.shape
        overlap = (mark & mark[:, ::-1]).sum() / max((mark | mark[:, ::-1]).sum(), 1)
        if overlap < _SYMMETRIC or not mark[height // 2, (width - 1) // 2 : width // 2 + 1].all():
            return False
        hull = cv2.convexHull(np.argwhere(mark)[:, ::-1].astype(np.int32))
        if (
            mark.sum()
            > _SOLID * cv2.fillConvexPoly(np.zeros(mark.shape, np.uint8), hull, (1,)).sum()
        ):
            return False
    return True
