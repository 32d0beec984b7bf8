"""Measures of writing that many steps share."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink

INK_THRESHOLD = 0.36
"""Of the way from paper to ink. It is low, so that faint upstrokes stay joined."""


def above(image: Array, level: float) -> Array:
    """0/1 uint8."""
    if image.dtype == np.uint8:
        return cv2.threshold(image, level, 1, cv2.THRESH_BINARY)[1]
    return (image > level).view(np.uint8)


def extent(mask: Array) -> tuple[slice, slice]:
    """The rows and columns that hold all of a uint8 image that is not 0."""
    left, top, width, height = cv2.boundingRect(mask)
    return slice(top, top + height), slice(left, left + width)


def crop(ink: Ink) -> Ink:
    """Cut away the paper around the writing."""
    cropped = ink[extent(above(ink, 0.3 * ink.max()))]
    return cropped if cropped.size else ink


def pen_width(ink: Array) -> float:
    """The mean thickness of the strokes in pixels: twice their area over their outline."""
    return mask_pen_width(above(ink, 0.5 * ink.max()))


def mask_pen_width(mask: Array) -> float:
    mask = cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    steps = cv2.norm(mask[1:], mask[:-1], cv2.NORM_L1)
    steps += cv2.norm(mask[:, 1:], mask[:, :-1], cv2.NORM_L1)
    outline = steps * np.pi / 4  # a staircase is 4/π times as long as the curve, on average
    return 2 * cv2.countNonZero(mask) / outline if steps else 1.0


def ink_level(darkness: Array) -> int:
    """The darkness at the heart of a typical stroke."""
    counts = cumulative_histogram(darkness)
    marked = counts[-1] - counts[counts.searchsorted(counts[-1]) // 3]
    return int(counts.searchsorted(counts[-1] - 0.2 * marked))


def ranked(values: Array, share: float) -> float:
    """The value that this share of them is below. numpy's quantile takes longer to begin."""
    return float(np.sort(values, axis=None)[int(share * (values.size - 1) + 0.5)])


def cumulative_histogram(image: Array) -> Array:
    return cv2.calcHist([image], [0], None, [256], [0, 256]).ravel().cumsum(dtype=np.float64)
