"""What the movement of a hand does to the path that it aims at.

A writer takes about the same time from each point of a template to the next, so a polyline's index
stands for time. The effects are those of Hollerbach's (1981) model of two coupled oscillators.
"""

import numpy as np

from hwr_runtime._internal.arrays import Array

# At a haste of 1. A template has three samples from one point to the next.
_DRIFT = (0.2, 0.13)  # tenths of an alef for each point, along the line and across it
_INERTIA, _LAG = 1.15, 0.3  # samples
_REACH = 4  # samples on each side that the inertia averages over


def drift(count: int, haste: float, rng: np.random.Generator) -> Array:
    """Return errors (count, 2) that add up along a template, opening loops or crossing them."""
    steps = rng.normal(0, _DRIFT, (count, 2)) + rng.normal(0, _DRIFT) * 0.4
    steps[0] = 0
    return steps.cumsum(axis=0) * haste * min(1, (8 / count) ** 0.5)


def hurried(line: Array, haste: float, rng: np.random.Generator) -> Array:
    """Return a polyline as a quick pen draws it, between the same ends.

    Inertia flattens teeth and shrinks loops. A lag between the two axes turns a cusp into a loop
    or an arch.
    """
    times = np.arange(-_REACH, _REACH + 1)
    padded = np.pad(line, [(_REACH, _REACH), (0, 0)], mode="reflect", reflect_type="odd")
    lag, inertia = rng.normal(0, _LAG * haste) / 2, 0.35 + _INERTIA * haste * rng.uniform(0.5, 1)
    axes = []
    for axis, delay in zip(padded.T, (lag, -lag), strict=True):
        kernel = np.exp(-0.5 * ((times - delay) / inertia) ** 2)
        axes.append(np.convolve(axis, kernel / kernel.sum(), "valid"))
    moved = np.column_stack(axes)
    moved[[0, -1]] = line[[0, -1]]
    return moved
