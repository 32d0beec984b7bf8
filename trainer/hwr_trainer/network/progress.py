"""Plots a training run's loss and its errors on real scans."""

import math
import os
from pathlib import Path
from typing import TypeAlias

from matplotlib.figure import Figure

from hwr_runtime._internal.files import replacing

History: TypeAlias = list[dict[str, float]]
"""At each checkpoint: the `step`, the mean `loss` since the last, and then the errors by name."""


def set_name(data: str | os.PathLike[str]) -> str:
    """Name a watched set by its file and that file's folder, as in lines/train.csv."""
    return "/".join(Path(os.path.abspath(data)).parts[-2:])  # noqa: PTH100


def plot_history(history: History, path: Path) -> None:
    """Write a PNG with the errors above and the loss below."""
    figure = Figure(figsize=(8, 6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    steps = [entry["step"] for entry in history]
    for name in list(history[-1])[1:]:
        axes = below if name == "loss" else above
        axes.plot(steps, [entry.get(name, math.nan) for entry in history], marker=".", label=name)
    above.set(ylabel="Error on real scans, %", ylim=(0, None))
    below.set(xlabel="Step", ylabel="Training loss", ylim=(0, None))
    above.legend()
    for axes in (above, below):
        axes.grid(alpha=0.3)
    with replacing(path) as file:
        figure.savefig(file, format="png", dpi=100)
