"""The four descriptors of a whole character in Ali and Suresha (2019), §3.3."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.preprocess.morphology import mask_of

_HU_DEGREES = np.array([1, 2, 2, 2, 4, 3, 4])
_GREY_LEVELS = 16


@dataclass(frozen=True)
class Hu:
    """Hu's seven moment invariants. Eq. 8 misprints them and omits the scale normalisation.

    An invariant of degree n is given as its signed n-th root. Otherwise the last would be a million
    times smaller than the first.
    """

    def __call__(self, ink: Ink) -> Array:
        invariants = cv2.HuMoments(cv2.moments(ink.astype(np.float64))).ravel()
        return (np.sign(invariants) * np.abs(invariants) ** (1 / _HU_DEGREES)).astype(np.float32)


@dataclass(frozen=True)
class RunLengths:
    """Eleven run-length statistics (Galloway, 1975; Tang, 1998) at 0°, 45°, 90° and 135°."""

    def __call__(self, ink: Ink) -> Array:
        matrices = run_length_matrices(mask_of(ink))
        return np.array([_run_statistics(each) for each in matrices], np.float32).ravel()


@dataclass(frozen=True)
class Histogram:
    """Eight statistics of the grey-level histogram (Eq. 9 to 11).

    They are the mean, standard deviation, variance, smoothness, skewness, kurtosis, uniformity and
    entropy. On a binary image they all follow from the share of ink.
    """

    def __call__(self, ink: Ink) -> Array:
        mean, variance = ink.mean(dtype=np.float64), ink.var(dtype=np.float64)
        standard = (ink.ravel() - mean) / max(np.sqrt(variance), 1e-6)
        shares = np.bincount(np.rint(ink.ravel() * (_GREY_LEVELS - 1)).astype(int)) / ink.size
        shares = shares[shares > 0]
        spread = [np.sqrt(variance), variance, 1 - 1 / (1 + variance)]
        shape = [np.mean(standard**3), np.mean(standard**4) - 3]
        return np.array(
            [mean, *spread, *shape, shares @ shares, -shares @ np.log2(shares)], np.float32
        )


@dataclass(frozen=True)
class Haar:
    """The mean energy of the Haar approximation and of the three detail bands, at each level."""

    levels: int = 1

    def __post_init__(self) -> None:
        require(1 <= self.levels <= 8, "levels", self.levels, "from 1 to 8")

    def __call__(self, ink: Ink) -> Array:
        import pywt  # imported here, since few recipes need it and it would slow every start

        energies = []
        for _ in range(self.levels):
            ink, details = pywt.dwt2(ink, "haar")
            energies += [np.square(band).mean() for band in (ink, *details)]
        return np.array(energies, np.float32)


def run_length_matrices(mask: Array) -> list[Array]:
    """Return a run-length matrix (2, longest run possible) for each of the four directions.

    Element [level, n − 1] counts the runs of n pixels. Level 0 is background and 1 is ink.
    """
    height, width = mask.shape
    y, x = np.indices(mask.shape)
    longest, matrices = max(height, width), []
    for line, place in ((y, x), (y + x, x), (x, y), (y - x + width, x)):
        lines = np.full((height + width, longest + 1), -1)  # -1 separates the lines
        lines[line, place] = mask
        starts = np.flatnonzero(np.diff(lines.ravel(), prepend=-2, append=-2))
        levels, lengths = lines.ravel()[starts[:-1]], np.diff(starts)
        cells = (levels * longest + lengths - 1)[levels >= 0]
        matrices.append(np.bincount(cells, minlength=2 * longest).reshape(2, longest))
    return matrices


def _run_statistics(matrix: Array) -> list[float]:
    runs, lengths = matrix.sum(), np.arange(1, matrix.shape[1] + 1.0)
    levels = np.array([1.0, 2.0])
    # The emphases: short and long runs, low and high grey levels, and their four pairings.
    powers = ((0, -2), (0, 2), (-2, 0), (2, 0), (-2, -2), (2, -2), (-2, 2), (2, 2))
    emphases = [levels**i @ matrix @ lengths**j / runs for i, j in powers]
    non_uniformity = [np.square(matrix.sum(axis=axis)).sum() / runs for axis in (1, 0)]
    return [*emphases, *non_uniformity, runs / (matrix @ lengths).sum()]
