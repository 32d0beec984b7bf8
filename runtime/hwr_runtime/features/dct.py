"""The first coefficients of the 2-D DCT, in zigzag order (Zaghoudi and Seridi, §3.1)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require


@dataclass(frozen=True)
class Dct:
    """The lowest-frequency DCT coefficients of the whole image."""

    coefficients: int = 60

    def __post_init__(self) -> None:
        require(1 <= self.coefficients <= 4096, "coefficients", self.coefficients, "from 1 to 4096")

    def __call__(self, ink: Ink) -> Array:
        rows, columns = zigzag(self.coefficients)
        count = int(max(rows.max(), columns.max())) + 1
        corner = _cosines(count, ink.shape[0]) @ ink @ _cosines(count, ink.shape[1]).T
        return corner[rows, columns]


@lru_cache(maxsize=8)
def zigzag(count: int) -> tuple[Array, Array]:
    """Return the rows and columns of the first `count` coefficients in JPEG's zigzag order."""
    diagonals = range(int(np.sqrt(2 * count)) + 1)
    places = [(i, d - i) if d % 2 else (d - i, i) for d in diagonals for i in range(d + 1)]
    rows, columns = np.array(places[:count]).T
    return rows, columns


@lru_cache(maxsize=8)
def _cosines(count: int, length: int) -> Array:
    """Return the first rows (count, length) of the orthonormal DCT basis.

    A row is 0 if the image is too small for its frequency.
    """
    u = np.arange(count)[:, None]
    basis = np.cos((2 * np.arange(length) + 1) * u * np.pi / (2 * length)) * (u < length)
    return (basis * np.sqrt(np.where(u, 2, 1) / length)).astype(np.float32)
