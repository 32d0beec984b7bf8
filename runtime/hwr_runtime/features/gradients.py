"""Directional gradient features: how much outline runs in each direction, zone by zone."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from hwr_runtime.arrays import Array, Ink
from hwr_runtime.schema import require

_DIRECTIONS = 8


@dataclass(frozen=True)
class Gradients:
    """Sobel gradients in 8 directions, pooled by Gaussian windows on a grid of zones."""

    rows: int = 5
    columns: int = 10
    blur: float = 1.0
    """Smoothing before the gradient, in pixels."""
    stride: int = 1
    """Take the gradient at every so many pixels. After the blur, 2 changes little."""

    def __post_init__(self) -> None:
        require(1 <= self.rows <= 64, "rows", self.rows, "from 1 to 64")
        require(1 <= self.columns <= 64, "columns", self.columns, "from 1 to 64")
        require(1 <= self.stride <= 4, "stride", self.stride, "from 1 to 4")
        require(0 < self.blur <= 16, "blur", self.blur, "above 0 and at most 16")

    def __call__(self, ink: Ink) -> Array:
        """Returns (8 × rows × columns,), of unit length."""
        height, width = ink.shape
        planes = direction_planes(cv2.GaussianBlur(ink, (0, 0), self.blur), self.stride)
        down = _windows(self.rows, height, self.stride)
        pooled = down @ planes @ _windows(self.columns, width, self.stride).T
        # The root evens out the variance of large and small sums.
        vector = np.sqrt(pooled.ravel())
        return vector / np.float32(max(float(vector @ vector) ** 0.5, 1e-12))


def direction_planes(ink: Ink, stride: int = 1) -> Array:
    """Split each gradient between its two nearest directions by the parallelogram rule.

    Returns (8, height, width): right, down, down-right, up-right, then their opposites.
    """
    x = np.ascontiguousarray(cv2.Sobel(ink, cv2.CV_32F, 1, 0)[::stride, ::stride])
    y = np.ascontiguousarray(cv2.Sobel(ink, cv2.CV_32F, 0, 1)[::stride, ::stride])
    across, down = np.abs(x), np.abs(y)
    diagonal = np.minimum(across, down)
    planes = np.empty((_DIRECTIONS, *x.shape), np.float32)
    np.copysign(across - diagonal, x, out=planes[0])
    np.copysign(down - diagonal, y, out=planes[1])
    diagonal *= np.float32(np.sqrt(0.5))
    along_x, along_y = np.copysign(diagonal, x), np.copysign(diagonal, y)
    np.add(along_x, along_y, out=planes[2])
    np.subtract(along_x, along_y, out=planes[3])
    np.negative(planes[:4], out=planes[4:])
    return np.maximum(planes, 0, out=planes)


@lru_cache(maxsize=32)
def _windows(count: int, length: int, stride: int) -> Array:
    """(count, length / stride) Gaussian weights, as wide as sampling at that spacing allows."""
    spacing = length / count
    centres = (np.arange(count) + 0.5) * spacing - 0.5
    offsets = (np.arange(0, length, stride) - centres[:, None]) / (spacing * np.sqrt(2) / np.pi)
    weights = np.exp(-0.5 * offsets**2)
    # Denormal numbers would slow the products a hundredfold.
    return np.where(weights > 1e-6, weights, 0).astype(np.float32)
