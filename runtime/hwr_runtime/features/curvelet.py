"""Curvelet energies in the cells of a grid (Hadjadji, Chibani and Nemmour, 2018, §4.2)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.features.curvelet_transform import wedge_energies
from hwr_runtime.preprocess.resampling import resize

Grid = Literal["equispaced", "equimass", "adaptive"]


@dataclass(frozen=True)
class Curvelet:
    """The energies of 48 curvelet wedges in each cell of a grid. `cells` explains the grids."""

    grid: Grid = "equispaced"
    rows: int = 2
    columns: int = 8
    size: int = 33
    """Each cell is resampled to this many pixels each way."""
    overlap: float = 0.5
    """How far a cell reaches beyond each of its edges, as a share of its own size."""

    def __post_init__(self) -> None:
        require(1 <= self.rows <= 16, "rows", self.rows, "from 1 to 16")
        require(1 <= self.columns <= 16, "columns", self.columns, "from 1 to 16")
        require(self.size in range(25, 130, 2), "size", self.size, "odd, from 25 to 129")
        require(0 <= self.overlap <= 1, "overlap", self.overlap, "from 0 to 1")

    def __call__(self, ink: Ink) -> Array:
        """Return the fourth roots of the energies (rows × columns × 48,), scaled to unit length."""
        margin = int(self.overlap * max(ink.shape)) + 1
        padded, images = np.pad(ink, margin), []
        for edges in cells(ink, self.grid, self.rows, self.columns):
            down, across = (self._widened(start, end, margin) for start, end in edges)
            images.append(resize(padded[down, across], self.size, self.size))
        # The transform is periodic: without a taper, a stroke that leaves a cell would add an edge.
        taper = np.sin(np.pi * (np.arange(self.size, dtype=np.float32) + 0.5) / self.size)
        vector = wedge_energies(np.array(images) * np.outer(taper, taper)).ravel() ** 0.25
        return (vector / max(float(np.linalg.norm(vector)), 1e-12)).astype(np.float32)

    def _widened(self, start: float, end: float, margin: int) -> slice:
        """Return a cell's extent along one axis of the padded image, with its overlap."""
        reach = self.overlap * (end - start)
        first = round(margin + start - reach)
        return slice(first, max(round(margin + end + reach), first + 1))


def cells(ink: Ink, grid: Grid, rows: int, columns: int) -> Array:
    """Return the cells' edges (rows × columns, 2, 2): top and bottom, then left and right.

    The equispaced grid has cells of one size. The equimass grid cuts both axes into equal shares of
    all the ink. The adaptive one cuts each row by that row's own ink.
    """
    mass = np.ones_like(ink) if grid == "equispaced" else ink
    found = []
    for top, bottom in pairwise(_cuts(mass.sum(axis=1), rows)):
        band = mass[int(top) : int(np.ceil(bottom))] if grid == "adaptive" else mass
        found += [((top, bottom), ends) for ends in pairwise(_cuts(band.sum(axis=0), columns))]
    return np.array(found)


def _cuts(mass: Array, count: int) -> Array:
    """Return the `count` + 1 positions that cut a projection profile into equal shares."""
    reached = np.append(0, np.cumsum(mass + 1e-6, dtype=np.float64))
    return np.interp(np.linspace(0, reached[-1], count + 1), reached, np.arange(len(reached)))
