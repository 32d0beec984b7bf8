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
    """Hu's seven invariants; Eq. 8 misprints them and lacks the scale normalisation.

    Each is given as the signed root of its degree, or the last would be a million times smaller
    than the first.
    """

    def __call__(self, ink: Ink) -> Array:
        invariants = cv2.HuMoments(cv2.moments(ink.astype(np.float64))).ravel()
        return (np.sign(invariants) * np.abs(invariants) ** (1 / _HU_DEGREES)).astype(np.float32)


@dataclass(frozen=True)
class RunLengths:
    """Eleven statistics (Galloway, 1975; Tang, 1998) at each of 0°, 45°, 90° and 135°."""

    def __call__(self, ink: Ink) -> Array:
        matrices = run_length_matrices(mask_of(ink))
        return np.array([_run_statistics(each) for each in matrices], np.float32).ravel()


@dataclass(frozen=True)
class Histogram:
    """Eq. 9 to 11: mean, deviation, variance, smoothness, skewness, kurtosis, uniformity, entropy.

    On a binary image they all follow from the share of ink.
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
    """The mean energy of the approximation and of the three details, at each level."""

    levels: int = 1

    def __post_init__(self) -> None:
        require(1 <= self.levels <= 8, "levels", self.levels, "from 1 to 8")

    def __call__(self, ink: Ink) -> Array:
        import pywt  # few recipes need it, and every start would wait for it

        energies = []
        for _ in range(self.levels):
            ink, details = pywt.dwt2(ink, "haar")
            energies += [np.square(band).mean() for band in (ink, *details)]
        return np.array(energies, np.float32)


def run_length_matrices(mask: Array) -> list[Array]:
    """For each direction, (paper and ink, length − 1): the number of such runs."""
    height, width = mask.shape
    y, x = np.indices(mask.shape)
    longest, matrices = max(height, width), []
    for line, place in ((y, x), (y + x, x), (x, y), (y - x + width, x)):
        lines = np.full((height + width, longest + 1), -1)  # -1 parts each line from the next
        lines[line, place] = mask
        starts = np.flatnonzero(np.diff(lines.ravel(), prepend=-2, append=-2))
        levels, lengths = lines.ravel()[starts[:-1]], np.diff(starts)
        cells = (levels * longest + lengths - 1)[levels >= 0]
        matrices.append(np.bincount(cells, minlength=2 * longest).reshape(2, longest))
    return matrices


def _run_statistics(matrix: Array) -> list[float]:
    runs, lengths = matrix.sum(), np.arange(1, matrix.shape[1] + 1.0)
    levels = np.array([1.0, 2.0])
    # Short and long runs, low and high levels, and their four pairings.
    powers = ((0, -2), (0, 2), (-2, 0), (2, 0), (-2, -2), (2, -2), (-2, 2), (2, 2))
    emphases = [levels**i @ matrix @ lengths**j / runs for i, j in powers]
    unevenness = [np.square(matrix.sum(axis=axis)).sum() / runs for axis in (1, 0)]
    return [*emphases, *unevenness, runs / (matrix @ lengths).sum()]
