"""Turns a dithered one-bit scan back into shades of grey."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.background import COARSE
from hwr_runtime.cleaning.ink import above, is_bilevel

_LONE = 0.06  # of the rarer colour's pixels, the share in holes and specks of one pixel
_FEWEST = 20
PAGE_BLUR = 0.8
"""Pixels. Less suits a whole page, whose strokes are finer; tuned on composed training cheques."""
_BLUR = 1.2
_CROSS = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]], np.uint8)


def undithered(page: Grey, blur: float = _BLUR) -> Grey:
    """Blur a dithered page. Any other is returned itself."""
    if max(page.shape) <= COARSE or not is_bilevel(page):
        return page
    count = cv2.countNonZero(light := above(page, page.min()))
    specks = cv2.countNonZero(cv2.subtract(cv2.erode(light, _CROSS), light))
    holes = cv2.countNonZero(cv2.subtract(light, cv2.dilate(light, _CROSS)))
    if specks + holes < max(_LONE * min(count, page.size - count), _FEWEST):
        return page
    return cv2.GaussianBlur(page, (0, 0), blur)
