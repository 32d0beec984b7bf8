"""Recovers a pen's path from a filled shape, by thinning it to a skeleton."""

from functools import cache

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.preprocess.thinning import NEIGHBOURS, peel
from hwr_trainer.synthesis.drawing import Drawing

_DIGIT_HEIGHT = 9  # where an alef is 10


def traced_digit(image: Array, enlargement: float) -> Drawing:
    """Return the path of a light digit on black, standing on the baseline.

    It is enlarged first, since the skeleton of a small image is all steps.
    """
    image = cv2.resize(image, None, fx=enlargement, fy=enlargement, interpolation=cv2.INTER_CUBIC)
    skeleton = thin((image > 0.45 * image.max()).view(np.uint8))
    drawing = Drawing(smoothed(links(skeleton), skeleton))
    low, high = drawing.bounds()
    return Drawing((drawing.segments - high) * (_DIGIT_HEIGHT / max(high - low)))


def thin(mask: Array) -> Array:
    """Thin a 0/1 uint8 image by Guo and Hall's (1989) method, which keeps diagonals whole."""
    return peel(mask, _survivors())


def links(skeleton: Array) -> Array:
    """Return a segment between each pair of neighbouring pixels, as (count, 2 ends, x and y)."""
    padded = np.pad(skeleton, 1)
    y, x = np.nonzero(skeleton)
    points, segments = np.column_stack([x, y]), []
    for dx, dy in ((1, 0), (0, 1), (1, 1), (-1, 1)):
        starts = points[padded[y + 1 + dy, x + 1 + dx] > 0]
        segments.append(np.stack([starts, starts + np.array([dx, dy])], axis=1))
    return np.concatenate(segments)


def smoothed(segments: Array, skeleton: Array) -> Array:
    """Move each segment's ends to the local mean of the skeleton, to even out the pixel steps."""
    y, x = np.indices(skeleton.shape, np.float32)
    sums = cv2.GaussianBlur(
        cv2.merge([x * skeleton, y * skeleton, np.float32(1) * skeleton]), (7, 7), 1.4
    )
    at = sums[segments[..., 1], segments[..., 0]]
    return at[..., :2] / at[..., 2:]


@cache
def _survivors() -> tuple[Array, Array]:
    """Return a look-up table for each of the two passes: which neighbourhoods keep their pixel."""
    n, ne, e, se, s, sw, w, nw = NEIGHBOURS
    sides = ((n, ne, e), (e, se, s), (s, sw, w), (w, nw, n))
    crossings = sum((1 - a) & (b | c) for a, b, c in sides)
    neighbours = np.minimum(sum(a | b for a, b, _ in sides), sum(b | c for _, b, c in sides))
    simple = (crossings == 1) & (neighbours >= 2) & (neighbours <= 3)
    first, second = (s | sw | (1 - nw)) & w, (n | ne | (1 - se)) & e
    return (~simple | (first > 0)).astype(np.uint8), (~simple | (second > 0)).astype(np.uint8)
