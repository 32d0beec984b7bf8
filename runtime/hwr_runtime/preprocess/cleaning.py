"""Separates the writing from the page: binarise, drop form lines and specks, crop."""

import cv2
import numpy as np

from hwr_runtime.arrays import Array, Grey, Ink
from hwr_runtime.preprocess.lines import erase_form_lines

MAX_HEIGHT, MAX_WIDTH = 96, 384
"""Cleaned writing is shrunk to fit this, at least twice the size at which it is read."""

_MIN_CONTRAST = 24  # grey levels; below it a page is blank
_INK_THRESHOLD = 0.36  # of the way from paper to ink; low, so that faint upstrokes stay joined
_EDGE_SOFTNESS = 0.25  # half the width of the ramp around the threshold, in the same unit
_SPECK_AREA = 0.15  # of the squared pen width; a dot is about 1
_COARSE = 32  # pixels; in writing no larger than this, a dot can be a single one
_STRAY_SHARE = 0.12  # a piece with less of the ink than this is dropped if it is far from the rest
_STRAY_GAP = 18  # pen widths; the writing's own height counts as near too


def clean(page: Grey) -> Ink | None:
    """The writing on a page, or None when there is none."""
    darkness = _darkness(page)
    if darkness is None:
        return None
    darkness = erase_form_lines(darkness)
    ink_level = _ink_level(darkness)
    if ink_level < _MIN_CONTRAST:
        return None
    threshold = _INK_THRESHOLD * ink_level
    left, top, width, height = cv2.boundingRect((darkness > threshold).view(np.uint8))
    darkness = darkness[top : top + height, left : left + width]
    writing = _drop_specks((darkness > threshold).view(np.uint8))

    ramp = (np.arange(256) - threshold) / (2 * _EDGE_SOFTNESS * ink_level) + 0.5
    if max(darkness.shape) <= _COARSE:  # the grey levels hold the detail that the pixels cannot
        ramp = np.arange(256) / darkness.max()
    soft = cv2.LUT(darkness, np.rint(255 * ramp.clip(0, 1)).astype(np.uint8))
    soft = cv2.multiply(soft, cv2.dilate(writing, np.ones((3, 3), np.uint8)))
    left, top, width, height = cv2.boundingRect(writing)
    return _shrink(soft[top : top + height, left : left + width])


def crop(ink: Ink) -> Ink:
    """Cut away the paper around the writing."""
    left, top, width, height = cv2.boundingRect((ink > 0.3 * ink.max()).view(np.uint8))
    return ink[top : top + height, left : left + width] if width else ink


def pen_width(ink: Array) -> float:
    """The mean thickness of the strokes in pixels: twice their area over their outline."""
    mask = np.pad(ink > 0.5 * ink.max(), 1)
    steps = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
    outline = steps * np.pi / 4  # a staircase is 4/π times as long as the curve, on average
    return float(2 * np.count_nonzero(mask) / outline) if steps else 1.0


def _cumulative_histogram(image: Array) -> Array:
    return cv2.calcHist([image], [0], None, [256], [0, 256]).ravel().cumsum(dtype=np.float64)


def _darkness(page: Grey) -> Array | None:
    """How far each pixel is from the paper's level towards the ink's, as uint8."""
    darkest, lightest = int(page.min()), int(page.max())
    if lightest - darkest < _MIN_CONTRAST:
        return None
    counts = _cumulative_histogram(page)
    middle = (darkest + lightest) // 2
    rim = np.concatenate([page[0], page[-1], page[:, 0], page[:, -1]])
    # A tight crop of a heavy stroke is mostly ink, and a boxed field has a dark rim. Only light
    # ink on a dark ground is dark in both respects.
    if counts[middle] > page.size / 2 and np.median(rim) <= middle:
        page = cv2.bitwise_not(page)
        counts = _cumulative_histogram(page)
        middle = 254 - middle
    paper = np.searchsorted(counts, (counts[middle] + counts[-1]) / 2)
    return cv2.LUT(page, (paper - np.arange(256)).clip(0).astype(np.uint8))


def _ink_level(darkness: Array) -> int:
    """The darkness at the heart of a typical stroke."""
    counts = _cumulative_histogram(darkness)
    peak = int(darkness.max())
    marked = counts[-1] - counts[peak // 3]
    return int(np.searchsorted(counts, counts[-1] - 0.2 * marked))


def _drop_specks(mask: Array) -> Array:
    count, pieces, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
    if count == 2:
        return mask
    area = stats[1:, cv2.CC_STAT_AREA]
    starts = stats[1:, :2]
    ends = starts + stats[1:, 2:4]
    pen = pen_width(mask)
    # What is left of a form line that the scan cut through: flat, and outermost.
    outermost = (starts[:, 1] <= 1) | (ends[:, 1] >= len(mask) - 1)
    sliver = outermost & (stats[1:, cv2.CC_STAT_HEIGHT] <= max(0.5 * pen, len(mask) / 60))
    candidate = (area >= _SPECK_AREA * pen**2) & ~sliver | (max(mask.shape) <= _COARSE)
    keep = area >= min(_STRAY_SHARE * area.sum(), 0.3 * area.max())
    while True:  # grow outward from the large pieces, so that a chain of small letters stays
        low, high = starts[keep].min(axis=0), ends[keep].max(axis=0)
        reach = max(high[1] - low[1], _STRAY_GAP * pen)
        gap = np.maximum(low - ends, starts - high).max(axis=1)
        near = candidate & ~keep & ((gap <= reach) | (area >= _STRAY_SHARE * area.sum()))
        if not near.any():
            break
        keep |= near
    return (
        mask if keep.all() else np.append(False, keep).view(np.uint8)[np.asarray(pieces, np.int32)]
    )


def _shrink(soft: Array) -> Ink:
    height, width = soft.shape
    scale = min(MAX_HEIGHT / height, MAX_WIDTH / width)
    if scale < 1:
        size = (max(1, round(width * scale)), max(1, round(height * scale)))
        soft = cv2.resize(soft, size, interpolation=cv2.INTER_AREA)
    return soft.astype(np.float32) / np.float32(max(1, soft.max()))
