"""Steps that change the shape of strokes. None may erase all the writing."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning.ink import above, pen_width


@dataclass(frozen=True)
class Binarise:
    """Binarise the ink at Otsu's threshold."""

    def __call__(self, ink: Ink) -> Ink:
        levels = np.pad(np.rint(255 * ink).astype(np.uint8), 1)  # Otsu needs some background
        return cv2.threshold(levels, 0, 1, cv2.THRESH_OTSU)[1][1:-1, 1:-1].astype(np.float32)


@dataclass(frozen=True)
class Median:
    """Remove salt-and-pepper noise with a median filter.

    Writing whose strokes are thinner than the window is left unchanged, since it would be erased.
    """

    size: int = 3

    def __post_init__(self) -> None:
        require(self.size in (1, 3, 5), "size", self.size, "1, 3 or 5")

    def __call__(self, ink: Ink) -> Ink:
        if pen_width(mask_of(ink)) < self.size:
            return ink
        filtered = cv2.medianBlur(np.pad(ink, 2), self.size)[2:-2, 2:-2]
        return filtered if filtered.max() > 0.5 * ink.max() else ink


@dataclass(frozen=True)
class Smooth:
    """Smooth the contour: drop one-pixel bumps and fill one-pixel notches, and keep thin lines."""

    def __call__(self, ink: Ink) -> Ink:
        mask = mask_of(ink)
        smoothed = mask | _bumps(1 - np.pad(mask, 1))
        return (smoothed & ~_bumps(np.pad(smoothed, 1))).astype(np.float32)


@dataclass(frozen=True)
class FillHoles:
    """Fill enclosed background. This erases the loops that tell some letters apart."""

    largest: float = 1.0
    """The largest hole to fill, as a share of the image's area. 0 fills none."""

    def __post_init__(self) -> None:
        require(0 <= self.largest <= 1, "largest", self.largest, "from 0 to 1")

    def __call__(self, ink: Ink) -> Ink:
        numbers, areas, _ = holes(mask_of(ink))
        filled = np.append(False, areas <= self.largest * ink.size)[numbers]
        return np.where(filled, ink.max(), ink)


def mask_of(ink: Ink) -> Array:
    """Return a 0/1 uint8 mask of the pixels with more than half of the strongest ink."""
    return above(ink, 0.5 * ink.max())


def holes(mask: Array) -> tuple[Array, Array, Array]:
    """Return a label image of the holes, numbered from 1, their areas and their centres (x, y)."""
    _, numbers, stats, centres = cv2.connectedComponentsWithStats(
        1 - np.pad(mask, 1), connectivity=4
    )
    # Component 0 is the ink, and 1 is the background around it.
    return np.maximum(numbers[1:-1, 1:-1] - 1, 0), stats[2:, cv2.CC_STAT_AREA], centres[2:] - 1


def _bumps(padded: Array) -> Array:
    """Return a mask of the single pixels that stick out of a straight edge, without the padding."""
    pattern = np.array([[-1, -1, -1], [-1, 1, -1], [1, 1, 1]], np.float32)
    fits = [cv2.filter2D(padded, -1, np.rot90(pattern, turn).copy()) == 4 for turn in range(4)]
    return np.any(fits, axis=0)[1:-1, 1:-1].astype(np.uint8)
