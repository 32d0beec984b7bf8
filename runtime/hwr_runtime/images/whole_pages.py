"""Tells a whole page from a crop, so that a user who reads one as a word can be told."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Grey

LOOKS_WHOLE = "looks like a whole page, but was read as one word or field"

_SMALLEST = 300, 600  # pixels high and wide: a cheque at 100 dpi
_WORKING_SIZE = 800  # pixels
_WINDOW, _CONTRAST = 31, 40  # ink is so many grey levels darker than the pixels around it
_SPECK, _FEWEST_MARKS = 5, 12
_LINES = 6  # the marks spread over this many times the height of a tall one


def looks_like_a_page(scan: Grey) -> bool:
    """Return whether a large image has many marks, which spread over several lines' height."""
    if min(scan.shape) < min(_SMALLEST) or max(scan.shape) < max(_SMALLEST):
        return False
    scale = min(_WORKING_SIZE / max(scan.shape), 1)
    small = cv2.resize(scan, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    mask = cv2.adaptiveThreshold(
        small, 1, cv2.ADAPTIVE_THRESH_MEAN_C, cv2.THRESH_BINARY_INV, _WINDOW, _CONTRAST
    )
    boxes = cv2.connectedComponentsWithStats(mask)[2][1:, :4]
    _, tops, _, heights = boxes[boxes[:, 2:].max(axis=1) > _SPECK].T
    if len(tops) < _FEWEST_MARKS:
        return False
    return bool((tops + heights).max() - tops.min() >= _LINES * np.quantile(heights, 0.8))
