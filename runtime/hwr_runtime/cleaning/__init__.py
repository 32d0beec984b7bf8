"""Separates the writing from the page: the ground, speckle, form lines, stray marks, margins."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey, Ink
from hwr_runtime.cleaning.background import COARSE, MIN_CONTRAST, darkness_of
from hwr_runtime.cleaning.form_lines import erase_fading_lines, erase_form_lines
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, extent, ink_level, mask_pen_width
from hwr_runtime.cleaning.scanner_border import without_scanner_border
from hwr_runtime.cleaning.specks import without_speckle, writing_in

NEWEST_CLEANING = 2
MAX_HEIGHT, MAX_WIDTH = 96, 384
"""Cleaned writing is shrunk to fit this, at least twice the size at which it is read."""

_BROAD_PEN = 8  # pixels
_DUST = 2  # pixels
_AROUND = np.ones((3, 3), np.uint8)
_EDGE_SOFTNESS = 0.25  # half the width of the ramp around the threshold, in the same unit


def clean(page: Grey, version: int = NEWEST_CLEANING) -> Ink | None:
    """The writing on a page, or None when there is none."""
    darkness = darkness_of(page)
    if darkness is None:
        return None
    darkness = _coarsened(without_scanner_border(darkness))
    level = ink_level(darkness)
    if version >= 2 and (erased := erase_fading_lines(darkness, level)) is not darkness:
        darkness, level = erased, ink_level(erased)
    if (erased := without_speckle(darkness, level)) is not darkness:
        darkness, level = erased, ink_level(erased)
    for _ in range(2):  # one line can hide another that runs beside it
        if (erased := erase_form_lines(darkness, level)) is darkness:
            break
        darkness, level = erased, ink_level(erased)
    return writing_of(darkness, level, dust=_DUST if min(page.shape) > 2 * COARSE else 0)


def writing_of(darkness: Array, level: int, dust: int = 0) -> Ink | None:
    """The last stage, for a page that has nothing but ink. It is blank if no piece of that is
    longer than `dust`."""
    if level < MIN_CONTRAST:
        return None
    threshold = INK_THRESHOLD * level
    marks = extent(mask := above(darkness, threshold))
    darkness, writing = darkness[marks], writing_in(mask[marks], dust)
    if writing is None:
        return None
    if max(darkness.shape) <= COARSE:  # the grey levels hold the detail that the pixels cannot
        gain, offset = 255 / darkness.max(), 0.0
    else:
        gain = 255 / (2 * _EDGE_SOFTNESS * level)
        offset = 127.5 - gain * threshold
    soft = cv2.addWeighted(darkness, gain, darkness, 0, offset)
    soft = cv2.multiply(soft, cv2.dilate(writing, _AROUND))
    return _shrink(soft[extent(writing)])


def _coarsened(darkness: Array) -> Array:
    """Halved while the pen stays broad, so that a fine scan costs no more than a usual one."""
    while min(darkness.shape) > MAX_HEIGHT:
        if mask_pen_width(above(darkness, cv2.minMaxLoc(darkness)[1] / 2)) < _BROAD_PEN:
            break
        height, width = (side // 2 for side in darkness.shape)
        whole = darkness[: 2 * height, : 2 * width]
        darkness = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    return darkness


def _shrink(soft: Array) -> Ink:
    height, width = soft.shape
    scale = min(MAX_HEIGHT / height, MAX_WIDTH / width)
    if scale < 1:
        size = (max(1, round(width * scale)), max(1, round(height * scale)))
        soft = cv2.resize(soft, size, interpolation=cv2.INTER_AREA)
    return np.divide(soft, max(1, cv2.minMaxLoc(soft)[1]), dtype=np.float32)
