"""Slope and slant correction, by searching for the angle with the sharpest projection profile."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning.ink import crop

_CANDIDATES = 10  # angles tried on each side of zero


@dataclass(frozen=True)
class _Correction:
    limit: float
    """The largest correction, in degrees."""

    def __post_init__(self) -> None:
        require(0 <= self.limit <= 60, "limit", self.limit, "from 0 to 60")


@dataclass(frozen=True)
class Slope(_Correction):
    """Rotate the writing until its baseline is level."""

    limit: float = 10.0

    def __call__(self, ink: Ink) -> Ink:
        angle = -np.arctan(lean(ink.T, self.limit))
        cos, sin = np.cos(angle), np.sin(angle)
        return _transformed(ink, np.array([[cos, -sin], [sin, cos]]))


@dataclass(frozen=True)
class Slant(_Correction):
    """Shear the writing until its strokes are upright."""

    limit: float = 30.0

    def __call__(self, ink: Ink) -> Ink:
        return _transformed(ink, np.array([[1, -lean(ink, self.limit)], [0, 1]]))


def lean(ink: Ink, limit: float) -> float:
    """Estimate the slant: how far near-vertical strokes move to the right for each pixel down.

    Angles of up to `limit` degrees each way are tried.
    """
    y, x = np.nonzero(ink > 0.5 * ink.max())
    if not len(x):
        return 0.0
    # Smallest angles first, so that a tie goes to the smallest correction.
    steps = np.array(sorted(range(-_CANDIDATES, _CANDIDATES + 1), key=abs)) / _CANDIDATES
    tangents = np.tan(np.radians(limit * steps))
    columns = np.rint(x - tangents[:, None] * (y - y.mean())).astype(int)
    sharpness = [np.square(np.bincount(each - each.min())).sum() for each in columns]
    return float(tangents[np.argmax(sharpness)])


def _transformed(ink: Ink, matrix: Array) -> Ink:
    """Apply a 2 × 2 linear map without cutting off any ink, and crop the result."""
    height, width = ink.shape
    corners = matrix @ np.array([[0, width, 0, width], [0, 0, height, height]])
    low = np.floor(corners.min(axis=1)) - 1
    across, down = (corners.max(axis=1) - low + 2).astype(int).tolist()
    return crop(cv2.warpAffine(ink, np.column_stack([matrix, -low]), (across, down)))
