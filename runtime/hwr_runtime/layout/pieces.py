"""The connected components of the ink, which the stages of a page sort into fields and lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array

Box: TypeAlias = tuple[int, int, int, int]
"""Left, top, right and bottom, in pixels. The last two are just outside it."""

_FRINGE = np.ones((3, 3), np.uint8)
_STRAIGHT = 1.35  # the most that the path of a plain stroke is longer than its width
_TOOTH = 1.8  # a column with a letter's tooth or loop is this many times as high as the usual one
_DOT = 3  # pen widths; a longer piece is a letter


@dataclass(frozen=True)
class Pieces:
    """Only the ink is listed, since it is a few hundredths of a page. Piece 0 has none."""

    shape: tuple[int, ...]
    pixels: Array
    """(ink,) the flat index of each pixel of ink."""
    owners: Array
    """(ink,) each one's piece."""
    starts: Array
    """(pieces, 2) the left and top of each."""
    sizes: Array
    """(pieces, 2) the width and height of each."""
    areas: Array

    @classmethod
    def of(cls, mask: Array, most: int | None = None) -> Self:
        """Find the pieces of a 0/1 mask, or with `most` only so many of the largest."""
        count, numbers = cv2.connectedComponents(mask, connectivity=8)
        owners: Array = numbers.ravel()[pixels := np.flatnonzero(mask.view(bool))]
        areas = np.bincount(owners, minlength=count)
        if most and count > most + 1:
            places = np.zeros(count, np.int32)
            places[np.argsort(-areas, kind="stable")[:most]] = np.arange(1, most + 1)
            pixels, owners = pixels[places[owners] > 0], places[owners][places[owners] > 0]
            areas = np.bincount(owners)
        starts, ends = np.full((2, len(areas)), max(mask.shape)), np.zeros((2, len(areas)), int)
        for axis, values in enumerate(np.divmod(pixels, mask.shape[1])[::-1]):
            np.minimum.at(starts[axis], owners, values)
            np.maximum.at(ends[axis], owners, values + 1)
        starts[:, 0] = 0
        return cls(mask.shape, pixels, owners, starts.T, (ends - starts).T, areas)

    @property
    def ends(self) -> Array:
        return self.starts + self.sizes

    def mask(self, chosen: Array) -> Array:
        """Return the 0/1 image of the pieces that a mask (pieces,) chooses."""
        image = np.zeros(self.shape, np.uint8)
        image.ravel()[self.pixels[chosen[self.owners]]] = 1
        return image

    def points(self, piece: int) -> Array:
        """Return one piece's pixels, as (area, 2) of x and y."""
        y, x = np.divmod(self.pixels[self.owners == piece], self.shape[1])
        return np.column_stack([x, y]).astype(np.int32)

    def shares_in(self, box: Box) -> Array:
        """Return how much of each piece is within a box."""
        y, x = np.divmod(self.pixels, self.shape[1])
        is_inside = (x >= box[0]) & (y >= box[1]) & (x < box[2]) & (y < box[3])
        return np.bincount(self.owners, is_inside, len(self.areas)) / self.areas.clip(1)

    def shares_on(self, mask: Array) -> Array:
        """Return how much of each piece is on another 0/1 mask of the same shape."""
        is_on = mask.ravel()[self.pixels]
        return np.bincount(self.owners, is_on, len(self.areas)) / self.areas.clip(1)

    def are_letters(self, pen: float) -> Array:
        """Return which pieces are more than dots."""
        return self.sizes.max(axis=1) > _DOT * pen

    def are_strokes(self, among: Array) -> Array:
        """Return which of some pieces are one stroke along the page, with no letters on it.

        A word such as تسعمئة can be as flat as that, but it has teeth and loops.
        """
        found = np.zeros_like(among)
        for index in np.flatnonzero(among).tolist():
            own: Array = np.zeros(self.sizes[index, ::-1], np.uint8)
            x, y = (self.points(index) - self.starts[index]).T
            own[y, x] = 1
            outline = cv2.findContours(own, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
            heights = len(own) - own.argmax(axis=0) - own[::-1].argmax(axis=0)
            is_even = heights.max() <= _TOOTH * np.median(heights) + 1
            found[index] = is_even and cv2.arcLength(outline, True) < 2 * _STRAIGHT * len(heights)
        return found

    def letter_height(self, pen: float, among: Array | bool = True) -> float:
        """Return the height of the taller letters, which is about that of an alef."""
        heights = self.sizes[self.are_letters(pen) & among, 1]
        return max(float(np.quantile(heights, 0.7)) if len(heights) else 0, _DOT * pen)


@dataclass(frozen=True)
class Patch:
    """Some of a page's writing, with the rest left out."""

    darkness: Array
    left: int
    top: int

    @classmethod
    def masked(cls, darkness: Array, mask: Array, left: int = 0, top: int = 0) -> Self:
        """Crop to the strokes of a 0/1 mask, and keep their soft edges."""
        x, y, width, height = cv2.boundingRect(mask := cv2.dilate(mask, _FRINGE))
        window = np.s_[y : y + height, x : x + width]
        return cls(darkness[window] * mask[window], left + x, top + y)

    @classmethod
    def at(cls, darkness: Array, x: Array, y: Array, left: int = 0, top: int = 0) -> Self:
        """Likewise for the strokes that some pixels make up."""
        y0, x0 = max(int(y.min()) - 1, 0), max(int(x.min()) - 1, 0)
        part = darkness[y0 : y.max() + 2, x0 : x.max() + 2]
        own = np.zeros(part.shape, np.uint8)
        own[y - y0, x - x0] = 1
        return cls.masked(part, own, left + x0, top + y0)

    @classmethod
    def together(cls, patches: Sequence["Patch"]) -> Self:
        left, top, right, bottom = around([each.box for each in patches])
        darkness = np.zeros((bottom - top, right - left), np.uint8)
        for each in patches:
            x0, y0, x1, y1 = each.box
            window = darkness[y0 - top : y1 - top, x0 - left : x1 - left]
            np.maximum(window, each.darkness, out=window)
        return cls(darkness, left, top)

    def between(self, start: int, end: int) -> "Patch | None":
        """Return the strokes between two columns of the page, or None if there are none."""
        start = max(start - self.left, 0)
        part = self.darkness[:, start : max(end - self.left, 0)]
        if not part.any():
            return None
        x, y, width, height = cv2.boundingRect(part)
        return Patch(part[y : y + height, x : x + width], self.left + start + x, self.top + y)

    @property
    def box(self) -> Box:
        height, width = self.darkness.shape
        return self.left, self.top, self.left + width, self.top + height


def around(boxes: list[Box]) -> Box:
    """Return the smallest box that holds them all."""
    left, top, right, bottom = zip(*boxes, strict=True)
    return min(left), min(top), max(right), max(bottom)
