"""Tells whether a cheque is signed. It does not tell by whom."""

from collections.abc import Sequence

import cv2
import numpy as np

from hwr_runtime.cleaning.ink import mask_pen_width
from hwr_runtime.layout.pieces import Box, Pieces
from hwr_runtime.layout.sheet import Sheet

# Lengths, as shares of the page's width. They were tuned on composed training cheques.
_LEAST_HEIGHT, _LEAST_STROKE = 0.026, 0.1
_SMALLEST_STAMP = 0.05
_DENSE = 0.33  # of its box: a logo or a bar code has more ink than that
_OUTLINED = 0.85  # the share of a stamp's convex outline that is inked


def is_signed(sheet: Sheet, zone: Sequence[float] | None, fields: Sequence[Box]) -> bool:
    """Whether there are tall pen strokes in a zone, or else in the lower half of the cheque.

    `fields` are the boxes of other writing. Without a zone, all of their rows are left out.
    """
    left, top, right, bottom = sheet.box_of(zone or (0, 0.5, 1, 1))
    pieces, unit = Pieces.of(sheet.mask), sheet.placement.size[0]
    is_own = pieces.shares_in((left, top, right, bottom)) > 0.5
    is_own &= pieces.sizes[:, 1] > _LEAST_HEIGHT * unit
    is_own &= pieces.areas < _DENSE * pieces.sizes.prod(axis=1)
    for box in fields:
        is_own &= pieces.shares_in(box if zone else (0, box[1], unit, box[3])) < 0.8
    for index in np.flatnonzero(is_own & (pieces.sizes.min(axis=1) > _SMALLEST_STAMP * unit)):
        if _is_a_stamp(sheet, pieces, int(index)):
            is_own &= pieces.shares_in((*pieces.starts[index], *pieces.ends[index])) < 1
    if not is_own.any():
        return False
    strokes = pieces.mask(is_own)
    return cv2.countNonZero(strokes) / mask_pen_width(strokes) > _LEAST_STROKE * unit


def _is_a_stamp(sheet: Sheet, pieces: Pieces, index: int) -> bool:
    """Whether a piece is a ring or a frame, and no strokes that join it stand out from that."""
    corner, (width, height) = pieces.starts[index], pieces.sizes[index]
    outline = np.zeros((height, width), np.uint8)
    cv2.polylines(
        outline, [cv2.convexHull((pieces.points(index) - corner).astype(np.int32))], True, (1,)
    )
    marks = sheet.mask[corner[1] : corner[1] + height, corner[0] : corner[0] + width]
    near = cv2.dilate(marks, np.ones((5, 5), np.uint8))
    return cv2.countNonZero(near & outline) > _OUTLINED * cv2.countNonZero(outline)
