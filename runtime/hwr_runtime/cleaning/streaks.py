"""Erases the streaks that dust on a scanner's sensor draws down the whole of an image."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.background import COARSE, MIN_CONTRAST
from hwr_runtime.cleaning.ink import runs_of

_ROWS = 40  # that are sampled
_BROKEN = 0.08  # the share of its length for which a streak may be missing
_SLENDER = 10  # its least length over its width
_CLEAR = 0.4  # the share of its length for which the paper must show on both sides
_WANDER = 0.12  # of its contrast: how much its cross-section may differ between those rows
_NOISE = 12  # grey levels
_SLANT = np.ones((3, 1), np.uint8)  # lets a slanting stroke be followed across it


def without_streaks(darkness: Array, is_crop: bool = True) -> Array:
    """Erase streaks, and keep the strokes that cross them. With none, `darkness` is returned.

    Unlike an alef in a tight crop, a streak keeps to the same columns, and has sharp sides. So
    does a printed 1, which is kept where other ink spans a crop too.
    """
    height, width = darkness.shape
    if height <= COARSE or cv2.min(darkness[0], darkness[-1]).max() < MIN_CONTRAST:
        return darkness
    sample = darkness[np.linspace(0, height - 1, _ROWS).astype(int)]
    lightest = np.sort(sample, axis=0)[int(_BROKEN * _ROWS)]
    window = np.ones((1, height // _SLENDER + 1 | 1), np.uint8)
    raised = cv2.morphologyEx(lightest[None], cv2.MORPH_TOPHAT, window)[0] >= MIN_CONTRAST
    erased = darkness
    for first, end in runs_of(raised):
        sides = [x for x in (first - 2, end + 1) if 0 <= x < width]
        if len(sides) == 2 and _is_ruled(sample[:, first - 2 : end + 2].astype(float)):
            erased = darkness.copy() if erased is darkness else erased
            left, right = (cv2.dilate(darkness[:, [x]], _SLANT) for x in sides)
            band = erased[:, first - 1 : end + 1]
            np.minimum(band, np.minimum(left, right), out=band)
    is_tight = min(erased[:2].max(), erased[-2:].max()) > darkness.max() / 2
    return darkness if is_tight and is_crop else erased


def _is_ruled(band: Array) -> bool:
    """Whether those rows of a band that have paper at both ends have the same cross-section."""
    clear = band[band[:, [0, -1]].max(axis=1) < np.median(band, axis=0).max() - MIN_CONTRAST]
    if len(clear) < _CLEAR * len(band):
        return False
    usual = np.median(clear, axis=0)
    return bool(
        np.quantile(abs(clear - usual).max(axis=1), 0.6) <= _WANDER * np.ptp(usual) + _NOISE
    )
