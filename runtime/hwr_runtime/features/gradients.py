"""Directional gradient features: how much outline runs in each direction, zone by zone."""

from dataclasses import dataclass
from functools import lru_cache

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require

_DIRECTIONS = 8


@dataclass(frozen=True)
class Gradients:
    """Sobel gradients in 8 directions, pooled by Gaussian windows on a grid of zones."""

    rows: int = 5
    columns: int = 10
    blur: float = 1.0
    """Smoothing before the gradient, in pixels."""
    stride: int = 1
    """The step between gradient samples, in pixels. After the blur, 2 changes little."""

    def __post_init__(self) -> None:
        require(1 <= self.rows <= 64, "rows", self.rows, "from 1 to 64")
        require(1 <= self.columns <= 64, "columns", self.columns, "from 1 to 64")
        require(1 <= self.stride <= 4, "stride", self.stride, "from 1 to 4")
        require(0 < self.blur <= 16, "blur", self.blur, "above 0 and at most 16")

    def __call__(self, ink: Ink) -> Array:
        """Return the feature vector (8 × rows × columns,), scaled to unit length."""
        height, width = ink.shape
        planes = direction_planes(sobel_gradients(ink, self.blur, self.stride))
        down = _windows(self.rows, height, self.stride)
        pooled = down @ planes @ _windows(self.columns, width, self.stride).T
        # The square root evens out the variance of large and small sums.
        vector = np.sqrt(pooled.ravel())
        return vector / np.float32(max(float(vector @ vector) ** 0.5, 1e-12))


def sobel_gradients(ink: Ink, blur: float, stride: int) -> Array:
    """Return the x and y gradients (2, height / stride, width / stride) of the blurred image.

    On an image this small, two matrix products are faster than filtering.
    """
    down, across = (_filters(length, blur, stride) for length in ink.shape)
    return down @ ink @ across[::-1].transpose(0, 2, 1)


def direction_planes(gradients: Array) -> Array:
    """Split each gradient between its two nearest directions by the parallelogram rule.

    gradients: (x and y, height, width).
    Returns (8, height, width): right, down, down-right, up-right, then their opposites.
    """
    planes = np.empty((_DIRECTIONS, *gradients.shape[1:]), np.float32)
    diagonal = np.copysign(np.minimum(*np.abs(gradients)), gradients)
    np.subtract(gradients, diagonal, out=planes[:2])
    diagonal *= 0.5**0.5
    np.add(diagonal[0], diagonal[1], out=planes[2])
    np.subtract(diagonal[0], diagonal[1], out=planes[3])
    np.negative(planes[:4], out=planes[4:])
    return np.maximum(planes, 0, out=planes)


@lru_cache(maxsize=32)
def _filters(length: int, blur: float, stride: int) -> Array:
    """Return two matrices (2, length / stride, length) that filter along one axis.

    Both blur. The first then applies Sobel's smoothing kernel, and the second its derivative.
    """
    blurred = cv2.GaussianBlur(np.eye(length, dtype=np.float32), (1, 0), blur)
    kernels = np.array([[1, 2, 1], [-1, 0, 1]], np.float32)
    return np.stack([cv2.filter2D(blurred, -1, kernel[:, None])[::stride] for kernel in kernels])


@lru_cache(maxsize=32)
def _windows(count: int, length: int, stride: int) -> Array:
    """Return the Gaussian pooling weights (count, length / stride) of `count` zones on one axis.

    Their width follows from the zones' spacing, by the sampling theorem.
    """
    spacing = length / count
    centres = (np.arange(count) + 0.5) * spacing - 0.5
    offsets = (np.arange(0, length, stride) - centres[:, None]) / (spacing * np.sqrt(2) / np.pi)
    weights = np.exp(-0.5 * offsets**2)
    # Denormal numbers would slow the products a hundredfold.
    return np.where(weights > 1e-6, weights, 0).astype(np.float32)
