"""The zoning features of Azizi, Farah and Sellami, §3.3, and their selected subset, §3.4."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.features.structure import Framed, Structure
from hwr_runtime.preprocess.baselines import baselines
from hwr_runtime.preprocess.morphology import mask_of
from hwr_runtime.preprocess.resampling import resize

PARTITIONS = ((1, 5), (5, 1), (3, 3), (3, 4), (4, 6))
"""Each grid's rows and columns: 55 zones in all. The paper's are in a figure that we lack."""

_BANDS = 6  # zones in a frame, from top to bottom
_MEDIAN_COLUMNS = 10
_ZONE = 8  # each zone is resampled to this many pixels each way


@dataclass(frozen=True)
class Zoning(Framed):
    """The ink's density and spread in each zone of several grids, or of each frame."""

    def __call__(self, ink: Ink) -> Array:
        if self.frames:
            return _from_right(zones(ink, _BANDS, self.frames))
        return np.concatenate([zones(ink, *partition).ravel() for partition in PARTITIONS])


@dataclass(frozen=True)
class Selected(Framed):
    """The counts of components, ascenders and descenders, then zoning of the median zone."""

    def __call__(self, ink: Ink) -> Array:
        upper, lower = baselines(mask_of(ink))
        median = _from_right(zones(ink[upper : lower + 1], 1, self.frames or _MEDIAN_COLUMNS))
        counts = Structure(self.frames)(ink)[..., :3]
        return np.hstack([counts, median if self.frames else median.ravel()])


def zones(ink: Ink, rows: int, columns: int) -> Array:
    """Return each zone's ink density and the variance of its ink's position (rows, columns, 2).

    Positions run from 0 to 1 across a zone. The variance of the pixels' values would only repeat
    the density.
    """
    grid = resize(ink, rows * _ZONE, columns * _ZONE).reshape(rows, _ZONE, columns, _ZONE)
    density, places = grid.mean(axis=(1, 3)), (np.arange(_ZONE, dtype=np.float32) + 0.5) / _ZONE
    variance = np.zeros_like(density)
    for profile in (grid.sum(axis=1), grid.sum(axis=3).transpose(0, 2, 1)):
        shares = profile / np.maximum(profile.sum(axis=2, keepdims=True), np.float32(1e-3))
        variance += shares @ places**2 - (shares @ places) ** 2
    return np.stack([density, variance], axis=2)


def _from_right(table: Array) -> Array:
    """Turn zones (rows, columns, 2) into frames (columns, rows × 2), from right to left."""
    return table.transpose(1, 0, 2)[::-1].reshape(table.shape[1], -1).copy()
