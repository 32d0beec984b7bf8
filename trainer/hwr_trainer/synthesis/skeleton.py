"""Recovers a pen's path from a filled shape."""

from functools import cache

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.preprocess.thinning import NEIGHBOURS, peel


def thin(mask: Array) -> Array:
    """Guo and Hall's (1989) thinning of a 0/1 uint8 image, which keeps diagonal strokes whole."""
    return peel(mask, _survivors())


def links(skeleton: Array) -> Array:
    """(count, 2 ends, x and y): a segment between each two neighbouring pixels."""
    padded = np.pad(skeleton, 1)
    y, x = np.nonzero(skeleton)
    points, segments = np.column_stack([x, y]), []
    for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1)):
        starts = points[padded[y + 1 + dy, x + 1 + dx] > 0]
        segments.append(np.stack([starts, starts + np.array([dx, dy])], axis=1))
    return np.concatenate(segments)


def smoothed(segments: Array, skeleton: Array) -> Array:
    """Move each end to the middle of the skeleton around it, which evens out the pixels' steps."""
    y, x = np.indices(skeleton.shape, np.float32)
    sums = cv2.GaussianBlur(
        cv2.merge([x * skeleton, y * skeleton, np.float32(1) * skeleton]), (7, 7), 1.4
    )
    at = sums[segments[..., 1], segments[..., 0]]
    return at[..., :2] / at[..., 2:]


@cache
def _survivors() -> tuple[Array, Array]:
    """For each of the two passes, whether a pixel with each neighbourhood stays."""
    n, ne, e, se, s, sw, w, nw = NEIGHBOURS
    sides = ((n, ne, e), (e, se, s), (s, sw, w), (w, nw, n))
    crossings = sum((1 - a) & (b | c) for a, b, c in sides)
    neighbours = np.minimum(sum(a | b for a, b, _ in sides), sum(b | c for _, b, c in sides))
    simple = (crossings == 1) & (neighbours >= 2) & (neighbours <= 3)
    first, second = (s | sw | (1 - nw)) & w, (n | ne | (1 - se)) & e
    return (~simple | (first > 0)).astype(np.uint8), (~simple | (second > 0)).astype(np.uint8)
