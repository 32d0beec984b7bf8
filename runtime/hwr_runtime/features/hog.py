"""Histograms of oriented gradients, as in Zaghoudi and Seridi, §3.2."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require


@dataclass(frozen=True)
class Hog:
    """Unsigned orientations in `cells` × `cells` histograms, each of unit length."""

    cells: int = 10
    bins: int = 8
    blur: float = 0.0
    """Smoothing before the gradient, in pixels. Without it, a skeleton has only 4 orientations."""

    def __post_init__(self) -> None:
        require(1 <= self.cells <= 32, "cells", self.cells, "from 1 to 32")
        require(2 <= self.bins <= 36, "bins", self.bins, "from 2 to 36")
        require(0 <= self.blur <= 16, "blur", self.blur, "from 0 to 16")

    def __call__(self, ink: Ink) -> Array:
        ink = cv2.GaussianBlur(ink, (0, 0), self.blur) if self.blur else ink
        across = cv2.Sobel(ink, cv2.CV_32F, 1, 0, ksize=1)
        down = cv2.Sobel(ink, cv2.CV_32F, 0, 1, ksize=1)
        y, x = np.nonzero(np.abs(across) + np.abs(down) > 1e-4)
        across, down = across[y, x].astype(np.float64), down[y, x].astype(np.float64)
        # Horizontal and vertical strokes lie on a bin's edge; 1e-4 stops rounding splitting them.
        bins = np.floor(np.arctan2(down, across) / np.pi * self.bins + 1e-4).astype(int) % self.bins
        cells = y * self.cells // ink.shape[0] * self.cells + x * self.cells // ink.shape[1]
        histograms = np.bincount(
            cells * self.bins + bins, np.hypot(across, down), self.cells**2 * self.bins
        ).reshape(-1, self.bins)
        lengths = np.linalg.norm(histograms, axis=1, keepdims=True)
        return (histograms / np.maximum(lengths, 1e-6)).ravel().astype(np.float32)
