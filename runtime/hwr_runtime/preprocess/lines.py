"""Erases a form's ruled lines and keeps the strokes that cross them."""

import cv2
import numpy as np

from hwr_runtime.arrays import Array

_FAINT = 20  # grey levels; printed lines are often much lighter than the pen
_MIN_SPAN = 0.88  # of the page
_MIN_SIDE = 0.1  # of the writing, on each side of a line that runs through it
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
    bands = [
        (top, end)
        for top, end in edges
        if (end - top) * _MIN_SLENDERNESS <= width and not _strikes_out(marked, ruled, top, end)
    ]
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


def _strikes_out(marked: Array, ruled: Array, top: int, end: int) -> bool:
    """A line through the writing is the form's only if it runs off the page at both ends."""
    if marked[top:end, 0].any() and marked[top:end, -1].any():
        return False
    writing = np.where(ruled, 0, marked.sum(axis=1))
    return bool(min(writing[:top].sum(), writing[end:].sum()) > _MIN_SIDE * writing.sum())
