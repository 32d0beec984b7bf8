"""Tells specks from the dots that tell letters apart: by size, by number and by distance."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.background import COARSE
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, mask_pen_width

_SPECK_AREA = 0.15  # of the squared pen width; a dot is about 1
_STRAY_SHARE = 0.12  # a piece with less of the ink than this is dropped if it is far from the rest
_STRAY_GAP = 18  # pen widths; the writing's own height counts as near too
_MANY = 12  # lone pixels; no name has so many dots that small
_STREWN = 5  # dots away from any letter are dirt, if there are this many
_GRAIN = 6  # pixels
_DOT_REACH = 8  # pen widths
_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
_BEFORE = np.array([[1, 1, 1], [1, 0, 0]], np.uint8)
_TILES = 4  # each way
_SCATTERED = 0.75  # of the tiles


@dataclass(frozen=True)
class _Pieces:
    numbers: Array
    """An image of the pieces, numbered from 1."""
    starts: Array
    """(pieces, x and y)"""
    sizes: Array
    areas: Array

    @classmethod
    def of(cls, mask: Array) -> "_Pieces":
        _, numbers, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
        return cls(numbers, stats[1:, :2], stats[1:, 2:4], stats[1:, cv2.CC_STAT_AREA])

    def mask(self, chosen: Array) -> Array:
        return np.append(False, chosen).view(np.uint8).take(self.numbers)


def without_speckle(darkness: Array, level: int) -> Array:
    """Erase noise that is strewn over the page. Without any, the argument itself is returned.

    Specks may be darker than the ink, so this comes before its level is judged.
    """
    mask = above(darkness, INK_THRESHOLD * level)
    if max(mask.shape) <= COARSE or _tops(mask) < 3 * _MANY:
        return darkness
    if cv2.connectedComponents(mask)[0] <= 2 * _MANY:  # quicker than measuring them
        return darkness
    pieces = _Pieces.of(mask)
    # The specks of one scan have sizes of their own, and those sizes are found all over it.
    tiles = (pieces.starts * _TILES // mask.shape[::-1]) @ (1, _TILES)
    largest, longest = 0, pieces.sizes.max(axis=1)
    for size in range(1, max(3, min(mask.shape) // 16)):
        alike = (longest <= size) & (longest > 2 * size // 3)
        if alike.sum() >= _MANY / 2 and len(np.unique(tiles[alike])) >= 0.4 * _TILES**2:
            largest = size
    small = longest <= largest
    if small.sum() < _MANY or len(np.unique(tiles[small])) < _SCATTERED * _TILES**2:
        return darkness
    # Two specks that touch are longer than either, and no heavier than both.
    specks = small | (pieces.areas <= 1.5 * pieces.areas[small].max())
    if not specks.all():  # one that is as heavy as a dot, where dots are, may be one
        pen = mask_pen_width(pieces.mask(~specks))
        low = pieces.starts[~specks].min(axis=0) - _DOT_REACH * pen
        high = (pieces.starts + pieces.sizes)[~specks].max(axis=0) + _DOT_REACH * pen
        is_near = ((pieces.starts >= low) & (pieces.starts <= high)).all(axis=1)
        specks &= ~is_near | (pieces.areas <= max(_GRAIN, 0.4 * pen**2))
    rest = cv2.multiply(darkness, 1 - cv2.dilate(pieces.mask(specks), np.ones((3, 3), np.uint8)))
    return np.minimum(rest, cv2.dilate(rest, _NEIGHBOURS))


def _tops(mask: Array) -> int:
    """Pixels with no ink to their left or in the row above. Each piece has one or more, and
    counting them is much quicker than finding the pieces."""
    return cv2.countNonZero(cv2.subtract(mask, cv2.dilate(mask, _BEFORE, anchor=(1, 1))))


def writing_in(mask: Array, dust: int = 0) -> Array | None:
    """Without stray marks and the odd speck. The mask is cropped to its ink."""
    pieces = _Pieces.of(mask)
    if pieces.sizes.max() <= dust:
        return None
    if len(pieces.areas) == 1:
        return mask
    area, starts, ends = pieces.areas, pieces.starts, pieces.starts + pieces.sizes
    pen = mask_pen_width(mask)
    # What is left of a form line that the scan cut through: flat, and outermost.
    outermost = (starts[:, 1] <= 1) | (ends[:, 1] >= len(mask) - 1)
    sliver = outermost & (pieces.sizes[:, 1] <= max(0.5 * pen, len(mask) / 60))
    if (flat := outermost & (pieces.sizes[:, 1] <= 1.5 * pen)).sum() > _MANY / 2:
        sliver |= flat
    candidate = (area >= _SPECK_AREA * pen**2) & ~sliver | (max(mask.shape) <= COARSE)
    keep = area >= min(_STRAY_SHARE * area.sum(), 0.3 * area.max())
    wide, tall = pieces.sizes.T
    long = (wide >= 0.6 * mask.shape[1]) | (area < 0.7 * pen * wide)
    ruled = outermost & long & (wide >= 20 * tall)
    if ruled.any() and area[~ruled].sum() > 0.3 * area[ruled].sum():  # more than a letter's dots
        return writing_in(pieces.mask(~ruled), dust)
    if len(area) > _STREWN:
        candidate &= ~_strewn(pieces, pen)
    while (candidate & ~keep).any():  # outward from the large pieces, so that a chain stays
        low, high = starts[keep].min(axis=0), ends[keep].max(axis=0)
        reach = max(high[1] - low[1], _STRAY_GAP * pen)
        near = candidate & ~keep & (np.maximum(low - ends, starts - high).max(axis=1) <= reach)
        if not near.any():
            break
        keep |= near
    return mask if keep.all() else pieces.mask(keep)


def _strewn(pieces: _Pieces, pen: float) -> Array:
    """Dirt that is too sparse to count as speckle. Zeros are dots too, but stay in line."""
    starts, ends = pieces.starts, pieces.starts + pieces.sizes
    is_dot = pieces.sizes.max(axis=1) <= max(2 * pen, 4)
    if is_dot.all():
        return ~is_dot
    low, high = starts[~is_dot].min(axis=0), ends[~is_dot].max(axis=0)
    gaps = np.maximum(low - ends, starts - high)
    reach = max(0.6 * (high[1] - low[1]), _DOT_REACH * pen)
    away = is_dot & (gaps > (reach / 2, reach)).any(axis=1)
    return away & ((away & (gaps[:, 1] > 0)).sum() >= _STREWN)
