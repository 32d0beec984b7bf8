"""Measurements of ink that cleaning and preprocessing share: masks, extents and pen width."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink

INK_THRESHOLD = 0.36
"""A pixel is ink above this share of the ink level. It is low, so faint upstrokes stay joined."""


def above(image: Array, level: float) -> Array:
    """Return a uint8 mask that is 1 where the image is above `level`, and 0 elsewhere."""
    if image.dtype == np.uint8:
        return cv2.threshold(image, level, 1, cv2.THRESH_BINARY)[1]
    return (image > level).view(np.uint8)


def is_bilevel(page: Array) -> bool:
    """Return whether a uint8 image has no level between its darkest and its lightest."""
    darkest, lightest = cv2.minMaxLoc(page)[:2]
    return cv2.countNonZero(above(page, darkest)) == cv2.countNonZero(above(page, lightest - 1))


def runs_of(flags: Array) -> list[list[int]]:
    """Return the start and the end of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def extent(mask: Array) -> tuple[slice, slice]:
    """Return the bounding box of a uint8 image's non-zero pixels, as row and column slices."""
    left, top, width, height = cv2.boundingRect(mask)
    return slice(top, top + height), slice(left, left + width)


def crop(ink: Ink) -> Ink:
    """Cut away the paper around the writing."""
    cropped = ink[extent(above(ink, 0.3 * ink.max()))]
    return cropped if cropped.size else ink


def pen_width(ink: Array) -> float:
    """Return the mean thickness of the strokes in pixels: twice their area over their outline."""
    return mask_pen_width(above(ink, 0.5 * ink.max()))


def mask_pen_width(mask: Array) -> float:
    """Return the `pen_width` of a 0/1 mask."""
    mask = cv2.copyMakeBorder(mask, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    steps = cv2.norm(mask[1:], mask[:-1], cv2.NORM_L1)
    steps += cv2.norm(mask[:, 1:], mask[:, :-1], cv2.NORM_L1)
    outline = steps * np.pi / 4  # a staircase is 4/π times as long as the curve, on average
    return 2 * cv2.countNonZero(mask) / outline if steps else 1.0


def ink_level(darkness: Array) -> int:
    """Return the ink level: the darkness at the centre of a typical stroke."""
    counts = cumulative_histogram(darkness)
    marked = counts[-1] - counts[counts.searchsorted(counts[-1]) // 3]
    return int(counts.searchsorted(counts[-1] - 0.2 * marked))


def ranked(values: Array, share: float) -> float:
    """Return the `share` quantile by nearest rank, with less overhead than `np.quantile`."""
    return float(np.sort(values, axis=None)[int(share * (values.size - 1) + 0.5)])


def cumulative_histogram(image: Array) -> Array:
    """Return the number of pixels at or below each grey level, with shape (256,)."""
    return cv2.calcHist([image], [0], None, [256], [0, 256]).ravel().cumsum(dtype=np.float64)
