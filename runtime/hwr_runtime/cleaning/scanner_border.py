"""Removes what lies around the paper: a scanner's dark bed, or the corners of a rotated scan."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.background import COARSE, rim
from hwr_runtime.cleaning.ink import above

_SURROUNDED = 0.75  # a border darkens this share of the edge pixels; no writing touches so many
_PAPER = 0.25  # the least share of the image that is paper
_EDGE = 5  # pixels; the erosion that removes the paper's blurred edge


def without_scanner_border(darkness: Array) -> Array:
    """Blank everything outside the paper. With no dark border, `darkness` itself is returned."""
    if min(darkness.shape) <= COARSE:
        return darkness
    dark = above(rim(darkness), 127)
    if cv2.countNonZero(dark) < _SURROUNDED * dark.size:
        return darkness
    count, numbers, stats, _ = cv2.connectedComponentsWithStats(1 - above(darkness, 127))
    areas = np.append(0, stats[1:, cv2.CC_STAT_AREA])
    if count < 2 or areas.sum() < _PAPER * darkness.size:
        return darkness
    # Strokes may cut the paper into parts, so it is the hull of all that are large.
    large = (areas > 0.1 * areas.max()).view(np.uint8).take(numbers)
    outlines, _ = cv2.findContours(large, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    paper = cv2.fillConvexPoly(np.zeros_like(darkness), cv2.convexHull(np.vstack(outlines)), (1,))
    square = np.ones((_EDGE, _EDGE), np.uint8)
    return cv2.multiply(darkness, cv2.erode(paper, square, borderValue=(0,)))
