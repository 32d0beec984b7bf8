"""Turns a dithered one-bit scan back into shades of grey."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.background import COARSE
from hwr_runtime.cleaning.ink import above

# Of the rarer colour's pixels, the share in holes and specks of one pixel. The one-bit words and
# faxes of the training split have under half of this.
_LONE = 0.06
_FEWEST = 20
_BLUR = 1.2  # pixels
_CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8)


def undithered(page: Grey) -> Grey:
    """Blur a dithered page. Any other is returned itself."""
    darkest, lightest = cv2.minMaxLoc(page)[:2]
    light = above(page, darkest)
    count = cv2.countNonZero(light)
    if max(page.shape) <= COARSE or count != cv2.countNonZero(above(page, lightest - 1)):
        return page
    specks = cv2.countNonZero(cv2.subtract(cv2.erode(light, _CROSS), light))
    holes = cv2.countNonZero(cv2.subtract(light, cv2.dilate(light, _CROSS)))
    if specks + holes < max(_LONE * min(count, page.size - count), _FEWEST):
        return page
    return cv2.GaussianBlur(page, (0, 0), _BLUR)
