"""Thins strokes to one pixel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.preprocess.morphology import mask_of

NEIGHBOURS = tuple((np.arange(256) >> bit) & 1 for bit in range(8))
"""For each neighbour, clockwise from north: whether it is ink in each of 256 neighbourhoods."""

_BITS = np.array([[128, 1, 2], [64, 0, 4], [32, 16, 8]], np.float32)


@dataclass(frozen=True)
class Thin:
    """Thin strokes to a skeleton by the method of Zhang and Suen (1984).

    Their rules erase a round dot altogether; here one pixel of it stays.
    """

    def __call__(self, ink: Ink) -> Ink:
        mask = mask_of(ink)
        skeleton = peel(mask, _zhang_suen())
        count, pieces, _, centres = cv2.connectedComponentsWithStats(mask, connectivity=8)
        lost = np.setdiff1d(np.arange(1, count), pieces[skeleton > 0])
        x, y = centres[lost].astype(int).T
        skeleton[y, x] = 1
        return skeleton.astype(np.float32)


def peel(mask: Array, passes: Sequence[Array]) -> Array:
    """Thin a 0/1 uint8 mask by repeating the passes until it stops changing.

    A pass is a look-up table (256,) that says for each neighbourhood whether its centre pixel
    stays.
    """
    count = -1
    while count != (count := cv2.countNonZero(mask)):
        for keep in passes:
            codes = cv2.filter2D(mask, -1, _BITS, borderType=cv2.BORDER_CONSTANT)
            mask = mask & cv2.LUT(codes, keep)
    return mask


@cache
def _zhang_suen() -> list[Array]:
    """Return the look-up tables of Zhang and Suen's two sub-iterations."""
    ring = np.array(NEIGHBOURS)
    n, e, s, w = ring[::2]
    rises = (ring < np.roll(ring, -1, axis=0)).sum(axis=0)
    border = (rises == 1) & (ring.sum(axis=0) >= 2) & (ring.sum(axis=0) <= 6)
    return [(~border | (held > 0)).astype(np.uint8) for held in (e & s & (n | w), n & w & (e | s))]
