"""The discrete curvelet transform by wrapping (Candès, Demanet, Donoho and Ying, 2006).

The spectrum is cut into concentric squares, and each square ring into wedges. A wedge's windowed
spectrum is wrapped into the smallest rectangle that takes it without overlap. The coefficients are
its inverse transform.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Array

WEDGES = (16, 32)
"""The number of wedges in the coarse ring and in the fine one: the paper's 48 energies a cell."""


@dataclass(frozen=True)
class Wrapping:
    """One wedge, wrapped into a rectangle.

    Each element of the rectangle is one frequency of the spectrum, by its flat index, times a
    weight.
    """

    frequencies: Array
    weights: Array


def windows(size: int) -> tuple[Array, Array]:
    """Return the low-pass window (size, size) and the wedge windows (48, size, size), centred.

    Their squares sum to 1. `size` must be odd, so that every frequency has its opposite.
    """
    y, x = np.mgrid[-(size // 2) : size // 2 + 1, -(size // 2) : size // 2 + 1] / size
    low, middle = (
        _fall(abs(x) / end * 2 - 1) * _fall(abs(y) / end * 2 - 1) for end in (1 / 12, 1 / 3)
    )
    rings = np.sqrt(np.maximum(middle**2 - low**2, 0)), np.sqrt(1 - middle**2)
    # `turn` is a pseudo-angle, 0 at +x and 1/4 at +y. Equal steps in it are equal steps in slope.
    across = abs(x) >= abs(y)
    slope = np.where(across, y, -x) / np.where(across, np.where(x == 0, 1, x), y)
    turn = (slope + np.where(across, np.where(x > 0, 0, 4), np.where(y > 0, 2, 6))) / 8
    wedges = [
        ring * _fall(abs((turn - (index + 0.5) / count + 0.5) % 1 - 0.5) * count)
        for ring, count in zip(rings, WEDGES, strict=True)
        for index in range(count)
    ]
    return low, np.array(wedges)


def wedge_energies(images: Array) -> Array:
    """Return each wedge's sum of squared coefficients (images, 48), from (images, size, size).

    Opposite wedges of a real image are conjugate. The first of a pair gets the real part and the
    second the imaginary, both times √2, which keeps the energy. By Parseval's theorem no inverse
    transform is needed: for coefficients z of a wrapped spectrum Z, Σ|z|² is Σ|Z(k)|² and Σz² is
    ΣZ(k)Z(−k).
    """
    spectra = np.fft.fft2(images, norm="ortho").reshape(len(images), -1).astype(np.complex64)
    plan = _plan(images.shape[1])
    wrapped = spectra.take(plan.frequencies, axis=1) * plan.weights
    whole = np.add.reduceat(wrapped.real**2 + wrapped.imag**2, plan.starts, axis=1)
    excess = np.add.reduceat((wrapped * wrapped.take(plan.opposites, 1)).real, plan.starts, axis=1)
    real, imaginary = (np.split(whole + sign * excess, [WEDGES[0] // 2], 1) for sign in (1, -1))
    return np.maximum(np.hstack([real[0], imaginary[0], real[1], imaginary[1]]), 0) / 2


def wrappings(size: int) -> list[list[Wrapping]]:
    """Return the wrappings of the first half of each ring's wedges. The rest are conjugates."""
    rings = np.split(windows(size)[1], np.cumsum(WEDGES)[:-1])
    return [[_wrapping(window) for window in ring[: len(ring) // 2]] for ring in rings]


@dataclass(frozen=True)
class _Plan:
    """The rectangles of all the wrappings, flattened and concatenated."""

    frequencies: Array
    weights: Array
    opposites: Array
    """For each frequency k, the index of −k in the same rectangle."""
    starts: Array
    """The index at which each rectangle begins."""


@lru_cache(maxsize=4)
def _plan(size: int) -> _Plan:
    each = [wrapping for ring in wrappings(size) for wrapping in ring]
    starts, opposites = np.cumsum([0, *(w.weights.size for w in each[:-1])]), []
    for start, wrapping in zip(starts, each, strict=True):
        places = start + np.arange(wrapping.weights.size).reshape(wrapping.weights.shape)
        opposites.append(np.roll(places[::-1, ::-1], 1, axis=(0, 1)))
    tables = [w.frequencies for w in each], [w.weights for w in each], opposites
    frequencies, weights, joined = (np.concatenate(table, axis=None) for table in tables)
    return _Plan(frequencies, weights, joined, starts)


def _wrapping(window: Array) -> Wrapping:
    size, support = len(window), np.nonzero(window)
    y, x = (axis - size // 2 for axis in support)
    # Wrapping cannot overlap if one side spans the wedge and the other its widest cross-section.
    shapes = (int(np.ptp(y)) + 1, _widest(y, x)), (_widest(x, y), int(np.ptp(x)) + 1)
    rows, columns = min(shapes, key=lambda shape: shape[0] * shape[1])
    frequencies, weights = np.zeros((rows, columns), int), np.zeros((rows, columns), np.float32)
    frequencies[y % rows, x % columns] = y % size * size + x % size
    weights[y % rows, x % columns] = np.sqrt(2) * window[support]
    return Wrapping(frequencies, weights)


def _widest(lines: Array, places: Array) -> int:
    """Return the longest extent of `places` among the points that share a value of `lines`."""
    return max(int(np.ptp(places[lines == line])) for line in np.unique(lines)) + 1


def _fall(t: Array) -> Array:
    """Return Meyer's window: 1 at t ≤ 0, falling to 0 at t ≥ 1.

    Its squares at t and 1 − t sum to 1.
    """
    t = t.clip(0, 1)
    return np.where(t < 1, np.cos(np.pi / 2 * t * t * (3 - 2 * t)), 0)
