"""Size normalisation: steps that resample writing of any size onto a fixed grid.

Each removes a different kind of variation between writers.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require

_MARGIN = 2  # pixels of background, so that the outermost strokes have both their edges
# Limits of width over height. Beyond them writing is padded, not stretched, so an alef stays thin.
_NARROWEST, _WIDEST = 0.7, 7.0


@dataclass(frozen=True)
class _Grid:
    height: int = 48
    width: int = 128

    def __post_init__(self) -> None:
        require(8 <= self.height <= 1024, "height", self.height, "from 8 to 1024")
        require(8 <= self.width <= 1024, "width", self.width, "from 8 to 1024")


@dataclass(frozen=True)
class Box(_Grid):
    """Stretch the bounding box over the grid, inside a margin. Thin writing is padded first."""

    def __call__(self, ink: Ink) -> Ink:
        inner = resize(_pad_thin(ink), self.height - 2 * _MARGIN, self.width - 2 * _MARGIN)
        return cv2.copyMakeBorder(inner, _MARGIN, _MARGIN, _MARGIN, _MARGIN, cv2.BORDER_CONSTANT)


@dataclass(frozen=True)
class Stretch(_Grid):
    """Stretch the bounding box over the whole grid, however thin the writing is."""

    nearest: bool = False
    """Use nearest-neighbour sampling. This keeps an image binary, and may lose thin strokes."""

    def __call__(self, ink: Ink) -> Ink:
        if self.nearest:
            return cv2.resize(ink, (self.width, self.height), interpolation=cv2.INTER_NEAREST_EXACT)
        return resize(ink, self.height, self.width)


@dataclass(frozen=True)
class Moments(_Grid):
    """Normalise by moments: centre the ink's mass and scale it to a fixed spread.

    Unlike with a bounding box, one long tail does not move the rest of the word.
    """

    spread: float = 2.1
    """Standard deviations from the centre to the grid's edge."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0.5 <= self.spread <= 8, "spread", self.spread, "from 0.5 to 8")

    def __call__(self, ink: Ink) -> Ink:
        (y, tall), (x, wide) = map(_mean_and_deviation, _profiles(ink))
        tall, wide = max(tall, wide / _WIDEST), max(wide, tall * _NARROWEST)
        rows = y + self.spread * tall * (np.arange(self.height) * (2 / (self.height - 1)) - 1)
        columns = x + self.spread * wide * (np.arange(self.width) * (2 / (self.width - 1)) - 1)
        return _sample(ink, rows, columns)


@dataclass(frozen=True)
class Equimass(_Grid):
    """Give each row and column a similar share of the ink, which shrinks gaps and elongations."""

    strength: float = 0.6
    """1 equalises fully; 0 is the bounding box."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.strength <= 1, "strength", self.strength, "from 0 to 1")

    def __call__(self, ink: Ink) -> Ink:
        ink = _pad_thin(ink)
        rows, columns = _profiles(ink)
        return _sample(ink, self._axis(rows, self.height), self._axis(columns, self.width))

    def _axis(self, mass: Array, size: int) -> Array:
        """Return the `size` positions at which to sample one axis, given its projection profile."""
        share = self.strength * mass + (1 - self.strength) / len(mass)
        wanted = (np.arange(size) + 0.5 - _MARGIN) / (size - 2 * _MARGIN)
        reached, edges = np.empty(len(mass) + 3), np.arange(-1.0, len(mass) + 2)
        reached[0], reached[1], reached[2:-1], reached[-1] = -1, 0, share.cumsum(), 2
        edges[0], edges[-1] = -len(mass), 2 * len(mass)
        return np.interp(wanted, reached, edges) - 0.5


@dataclass(frozen=True)
class Line:
    """Scale to a fixed height and a width that follows the writing's, for a sequence network."""

    height: int = 48

    def __post_init__(self) -> None:
        require(16 <= self.height <= 128, "height", self.height, "from 16 to 128")

    def __call__(self, ink: Ink) -> Ink:
        # A wide image may hold a stretched word and not a long one. Stretching does not change how
        # many strokes a row crosses, so the width blends that count with the aspect ratio. This
        # blend follows the number of letters in the training words.
        padded = cv2.copyMakeBorder(ink, 0, 0, 1, 1, cv2.BORDER_CONSTANT)
        strokes = cv2.norm(padded[:, 1:], padded[:, :-1], cv2.NORM_L1) / (2 * len(ink))
        aspect = min(max(0.82 * (ink.shape[1] / len(ink)) ** 0.4 * strokes**0.6, 0.85), 8)
        line = Equimass(self.height, 4 * round(self.height * aspect / 4), strength=0.3)(ink)
        # Restore the contrast, since thin strokes fade when they are shrunk.
        return np.minimum(line / np.float32(max(0.8 * line.max(), 1e-6)), 1)


def resize(ink: Ink, height: int, width: int) -> Ink:
    """Resize each axis separately: by averaging if it shrinks, and by interpolation if it grows."""
    shrunk = (min(width, ink.shape[1]), min(height, ink.shape[0]))
    if shrunk != ink.shape[::-1]:
        ink = cv2.resize(ink, shrunk, interpolation=cv2.INTER_AREA)
    return ink if shrunk == (width, height) else cv2.resize(ink, (width, height))


def _pad_thin(ink: Ink) -> Ink:
    """Pad very narrow or very flat writing until its aspect ratio is within the limits."""
    height, width = ink.shape
    rows = max(0, round((width / _WIDEST - height) / 2))
    columns = max(0, round((height * _NARROWEST - width) / 2))
    if not (rows or columns):
        return ink
    return cv2.copyMakeBorder(ink, rows, rows, columns, columns, cv2.BORDER_CONSTANT)


def _mean_and_deviation(mass: Array) -> tuple[float, float]:
    position = np.arange(len(mass))
    mean = float(mass @ position)
    return mean, np.sqrt(mass @ (position - mean) ** 2 + 1 / 12)  # 1/12: a pixel's own variance


def _profiles(ink: Ink) -> tuple[Array, Array]:
    """Return the share of the ink in each row, and in each column."""
    rows, columns = ink.sum(axis=1) + 1e-6, ink.sum(axis=0) + 1e-6
    return rows / rows.sum(), columns / columns.sum()


def _sample(ink: Ink, rows: Array, columns: Array) -> Ink:
    """Read the ink at the crossings of the given fractional rows and columns."""
    # Blur in proportion to the step, or thin strokes fall between the samples.
    blur = [0.4 * (axis[-1] - axis[0]) / len(axis) for axis in (columns, rows)]
    smooth = cv2.GaussianBlur(ink, (0, 0), sigmaX=blur[0], sigmaY=blur[1])
    x, y = np.empty((2, len(rows), len(columns)), np.float32)
    x[:], y[:] = columns, rows[:, None]
    return cv2.remap(smooth, x, y, cv2.INTER_LINEAR)
