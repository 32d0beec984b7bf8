"""Erases a form's ruled lines and keeps the strokes that cross them."""

import cv2
import numpy as np

from hwr_runtime.arrays import Array

_FAINT = 20  # grey levels; printed lines are often much lighter than the pen
_MIN_SPAN = 0.88  # of the page
_MIN_SLENDERNESS = 24  # length over thickness; a straight pen stroke is stubbier


def erase_form_lines(darkness: Array) -> Array:
    """darkness: uint8 (height, width), 0 is paper. The argument is left as it is."""
    erased = _erase_rows(darkness)
    if erased is darkness:
        # Without a horizontal line there is no box, and an upright line is more likely an alef.
        return darkness
    return np.ascontiguousarray(_erase_rows(np.ascontiguousarray(erased.T)).T)


def _erase_rows(darkness: Array) -> Array:
    height, width = darkness.shape
    marked = (darkness > _FAINT).view(np.uint8)
    ruled = cv2.reduce(marked, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S).ravel() >= _MIN_SPAN * width
    if not ruled.any():
        return darkness
    edges = np.flatnonzero(np.diff(ruled, prepend=False, append=False)).reshape(-1, 2)
    bands = [(top, end) for top, end in edges if (end - top) * _MIN_SLENDERNESS <= width]
    if not bands:
        return darkness
    erased = darkness.copy()
    for top, end in bands:
        above, below = top - 2, end + 1  # one more row each side holds the line's blurred edge
        crossing = (
            np.minimum(darkness[above], darkness[below]) if above >= 0 and below < height else 0
        )
        erased[max(above + 1, 0) : below] = crossing
    return erased
