"""Registers a scan to the blank form, by matching corners of their print (ORB and RANSAC)."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.cleaning.ink import above, ink_level
from hwr_runtime.errors import ImageError
from hwr_runtime.images import load_image
from hwr_runtime.layout.outline import Placement

MAX_SIDE = 2000
"""Pixels of a stored blank."""

_LENGTH, _CORNERS = 640, 500  # of the copies that are matched
_PATCH, _FEWEST = 21, 12  # pixels that describe a corner; matches that must agree
_STROKE = np.ones((9, 9), np.uint8)
_NEAR = np.ones((5, 5), np.uint8)
_BESIDE = np.ones((9, 9), np.uint8)
_PRESENT = 0.7  # the share of the blank's darkest print that the same paper must show
_STRETCH = 1.15  # how much longer one way than the other a transport may make the paper


class Blank:
    """The print of a blank form, from a PNG of its darkness. Raises SchemaError."""

    def __init__(self, data: bytes) -> None:
        try:
            self.darkness = load_image(data)
        except ImageError as error:
            raise SchemaError("not an image") from error
        height, width = self.darkness.shape
        if max(height, width) > MAX_SIDE:
            raise SchemaError(f"is over {MAX_SIDE} pixels long")
        whole = Placement(np.eye(2, 3), (width, height))
        self._points, self._descriptors = _corners(255 - self.darkness, whole)
        if len(self._points) < 3 * _FEWEST:
            raise SchemaError("has too little print to register a scan to")
        self._darkest = above(self.darkness, 0.6 * ink_level(self.darkness))
        self.beside_print: Array = cv2.dilate(self._darkest, _BESIDE)
        """1 where a scan's print may be, if the scanner has bent the paper a little."""

    def placed(self, scan: Grey, roughly: Placement) -> Placement | None:
        """Find the blank's pixels in a scan. Returns None if its print does not match."""
        points, descriptors = _corners(scan, roughly)
        if len(points) < _FEWEST:
            return None
        matches = cv2.BFMatcher(cv2.NORM_HAMMING, True).match(self._descriptors, descriptors)
        if len(matches) < _FEWEST:
            return None
        ours = self._points[[each.queryIdx for each in matches]]
        theirs = points[[each.trainIdx for each in matches]]
        tolerance = 2 * max(roughly.size) / _LENGTH
        matrix, agree = cv2.estimateAffine2D(ours, theirs, ransacReprojThreshold=tolerance)
        if matrix is None or agree.sum() < _FEWEST or np.linalg.cond(matrix[:, :2]) > _STRETCH:
            return None
        return Placement(matrix, (self.darkness.shape[1], self.darkness.shape[0]))

    def is_on(self, mask: Array) -> bool:
        """Whether a registered page's 0/1 mask of ink shows this print."""
        shown = cv2.countNonZero(cv2.dilate(mask, _NEAR) & self._darkest)
        return shown >= _PRESENT * cv2.countNonZero(self._darkest)


def _corners(scan: Grey, paper: Placement) -> tuple[Array, Array]:
    """Return the paper's corners, as points (corners, 2) in the scan and as ORB descriptors."""
    small = paper.at_width(max(1, _LENGTH * paper.size[0] // max(paper.size)))
    marks = cv2.morphologyEx(small.upright(scan), cv2.MORPH_BLACKHAT, _STROKE)
    marks = cv2.normalize(marks, marks, 0, 255, cv2.NORM_MINMAX)
    finder = cv2.ORB.create(_CORNERS, nlevels=3, edgeThreshold=_PATCH // 2, patchSize=_PATCH)
    found, descriptors = (
        finder.detectAndCompute(marks, None) if min(marks.shape) > _PATCH else ([], None)
    )
    points = np.array([(*each.pt, 1) for each in found]).reshape(-1, 3) @ small.matrix.T
    return points.astype(np.float32), np.asarray(descriptors)
