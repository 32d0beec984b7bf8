"""Erases stamps and postmarks, which are larger or denser than any writing."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.ink import above, mask_pen_width
from hwr_runtime.layout.pieces import Pieces

# Lengths are shares of the page's longer side. A close crop of an address counts as a whole
# envelope, which is at least this many letter heights long.
_LETTERS = 35
_CELL, _STAMP = 0.008, 0.04  # a stamp is inked in every cell of a square this large
_INKED = 0.22  # the share of a cell
_RING = 0.085  # a piece this high and this wide is no word
_FRAME = 0.3  # and a wider one may be a window or a label, with the address in it
_WAVE = 0.13  # a cancellation's lines are longer


def envelope_length(pieces: Pieces, pen: float) -> int:
    return max(*pieces.shape, round(_LETTERS * pieces.letter_height(pen)))


def without_stamps(mask: Array) -> Array:
    """Return a 0/1 mask of ink without them, and without whatever is within their outlines."""
    check_time()
    pieces = Pieces.of(mask)
    longer = envelope_length(pieces, mask_pen_width(mask))
    cell, side = max(1, round(_CELL * longer)), round(_STAMP / _CELL)
    size = max(1, mask.shape[1] // cell), max(1, mask.shape[0] // cell)
    inked = above(cv2.resize(255 * mask, size, interpolation=cv2.INTER_AREA), 255 * _INKED)
    square = np.ones((side, side), np.uint8)
    dense = cv2.dilate(cv2.erode(inked, square, borderValue=(0,)), square, iterations=2)
    width, height = pieces.sizes.T / longer
    is_large = np.minimum(width, height) > _RING
    kept = pieces.mask(~is_large & ~pieces.are_strokes(width > _WAVE))
    for index in np.flatnonzero(is_large & (width < _FRAME)).tolist():
        cv2.fillConvexPoly(kept, cv2.convexHull(pieces.points(index)), (0,))
    return kept & (1 - cv2.resize(dense, mask.shape[::-1], interpolation=cv2.INTER_NEAREST))
