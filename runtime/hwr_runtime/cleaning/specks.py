"""Removes specks and stray marks, and keeps the letters' dots, by size, number and distance.

A piece is a connected component of the ink.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.background import COARSE
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, mask_pen_width

# a speck's area is below this share of the squared pen width; a dot's is about 1
_SPECK_AREA = 0.15
_STRAY_SHARE = 0.12  # a piece with less of the ink than this is dropped if it is far from the rest
_STRAY_GAP = 18  # pen widths; the writing's own height counts as near too
_MANY = 12  # specks that make speckle; no name has so many dots that small
_MIN_DIRT = 5  # dots away from any letter are dirt, if there are this many
_GRAIN = 6  # pixels; a speck of this area or less is never kept as a dot
_DOT_REACH = 8  # pen widths from the letters, within which a dot may lie
_MOST_DOTS, _WIDEST_DOT = 3, 2  # and in pen widths; more or longer slivers are a line's remains
_NEIGHBOURS = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], np.uint8)
# the neighbours that precede a pixel in raster order
_BEFORE = np.array([[1, 1, 1], [1, 0, 0]], np.uint8)
_TILES = 4  # along each side of the page
_SCATTERED = 0.75  # speckle is found in at least this share of the tiles


@dataclass(frozen=True)
class _Pieces:
    """The connected components of a mask, with their bounding boxes and areas."""

    numbers: Array
    """(height, width) each pixel's piece, numbered from 1, or 0 for paper."""
    starts: Array
    """(pieces, 2) the left and top of each."""
    sizes: Array
    """(pieces, 2) the width and height of each."""
    areas: Array

    @classmethod
    def of(cls, mask: Array) -> "_Pieces":
        _, numbers, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
        return cls(numbers, stats[1:, :2], stats[1:, 2:4], stats[1:, cv2.CC_STAT_AREA])

    def mask(self, chosen: Array) -> Array:
        return np.append(False, chosen).view(np.uint8).take(self.numbers)


def without_speckle(darkness: Array, level: int) -> Array:
    """Erase noise that is scattered over the page. With none, `darkness` itself is returned.

    Specks may be darker than the ink, so the ink level must be measured again afterwards.
    """
    mask = above(darkness, INK_THRESHOLD * level)
    if max(mask.shape) <= COARSE or _tops(mask) < 3 * _MANY:
        return darkness
    if cv2.connectedComponents(mask)[0] <= 2 * _MANY:  # quicker than measuring them
        return darkness
    pieces = _Pieces.of(mask)
    # Speck size differs from scan to scan. Find the largest size that occurs all over this one.
    tiles = (pieces.starts * _TILES // mask.shape[::-1]) @ (1, _TILES)
    largest, longest = 0, pieces.sizes.max(axis=1)
    for size in range(1, max(3, min(mask.shape) // 16)):
        alike = (longest <= size) & (longest > 2 * size // 3)
        if alike.sum() >= _MANY / 2 and len(np.unique(tiles[alike])) >= 0.4 * _TILES**2:
            largest = size
    small = longest <= largest
    if small.sum() < _MANY or len(np.unique(tiles[small])) < _SCATTERED * _TILES**2:
        return darkness
    # Two specks that touch are longer than either, but have no more area than both together.
    specks = small | (pieces.areas <= 1.5 * pieces.areas[small].max())
    if not specks.all():  # keep a speck that is as large as a dot and near the letters
        pen = mask_pen_width(pieces.mask(~specks))
        low = pieces.starts[~specks].min(axis=0) - _DOT_REACH * pen
        high = (pieces.starts + pieces.sizes)[~specks].max(axis=0) + _DOT_REACH * pen
        is_near = ((pieces.starts >= low) & (pieces.starts <= high)).all(axis=1)
        specks &= ~is_near | (pieces.areas <= max(_GRAIN, 0.4 * pen**2))
    rest = cv2.multiply(darkness, 1 - cv2.dilate(pieces.mask(specks), np.ones((3, 3), np.uint8)))
    return np.minimum(rest, cv2.dilate(rest, _NEIGHBOURS))


def _tops(mask: Array) -> int:
    """Return an upper bound on the number of pieces, much more quickly than finding them.

    It counts the pixels with no ink to their left or in the row above. Each piece has one or more.
    """
    return cv2.countNonZero(cv2.subtract(mask, cv2.dilate(mask, _BEFORE, anchor=(1, 1))))


def writing_in(mask: Array, dust: int = 0, light_dots: bool = False) -> Array | None:
    """Return the mask without stray marks, isolated specks and remnants of ruled lines.

    `mask` must be cropped to its ink. Returns None if no piece is longer than `dust` pixels.
    With `light_dots`, a letter's dot is kept although the pen barely touched the paper.
    """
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
    if light_dots and sliver.sum() <= _MOST_DOTS:
        sliver &= pieces.sizes[:, 0] > _WIDEST_DOT * pen
    if (flat := outermost & (pieces.sizes[:, 1] <= 1.5 * pen)).sum() > _MANY / 2:
        sliver |= flat
    candidate = (area >= _SPECK_AREA * pen**2) & ~sliver | (max(mask.shape) <= COARSE)
    keep = area >= min(_STRAY_SHARE * area.sum(), 0.3 * area.max())
    wide, tall = pieces.sizes.T
    long = (wide >= 0.6 * mask.shape[1]) | (area < 0.7 * pen * wide)
    ruled = outermost & long & (wide >= 20 * tall)
    if ruled.any() and area[~ruled].sum() > 0.3 * area[ruled].sum():  # more than a letter's dots
        return writing_in(pieces.mask(~ruled), dust, light_dots)
    if len(area) > _MIN_DIRT:
        candidate &= ~_dirt(pieces, pen)
    while (candidate & ~keep).any():  # outward from the large pieces, so that a chain stays
        low, high = starts[keep].min(axis=0), ends[keep].max(axis=0)
        reach = max(high[1] - low[1], _STRAY_GAP * pen)
        near = candidate & ~keep & (np.maximum(low - ends, starts - high).max(axis=1) <= reach)
        if not near.any():
            break
        keep |= near
    return mask if keep.all() else pieces.mask(keep)


def _dirt(pieces: _Pieces, pen: float) -> Array:
    """Flag the dots that lie far from the letters: dirt that is too sparse to count as speckle.

    An Arabic zero is a dot too, so only dots above or below the writing count towards `_MIN_DIRT`.
    """
    starts, ends = pieces.starts, pieces.starts + pieces.sizes
    is_dot = pieces.sizes.max(axis=1) <= max(2 * pen, 4)
    if is_dot.all():
        return ~is_dot
    low, high = starts[~is_dot].min(axis=0), ends[~is_dot].max(axis=0)
    gaps = np.maximum(low - ends, starts - high)
    reach = max(0.6 * (high[1] - low[1]), _DOT_REACH * pen)
    away = is_dot & (gaps > (reach / 2, reach)).any(axis=1)
    return away & ((away & (gaps[:, 1] > 0)).sum() >= _MIN_DIRT)
