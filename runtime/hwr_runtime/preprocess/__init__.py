"""Preprocessing steps, which turn cleaned writing into the image that a feature is computed on."""

from typing import Protocol

from hwr_runtime._internal.arrays import Ink
from hwr_runtime._internal.schema import register
from hwr_runtime.preprocess.morphology import Binarise, FillHoles, Median, Smooth
from hwr_runtime.preprocess.resampling import Box, Equimass, Line, Moments, Stretch
from hwr_runtime.preprocess.straightening import Slant, Slope
from hwr_runtime.preprocess.thinning import Thin


class Step(Protocol):
    """One preprocessing step: a frozen dataclass whose fields are its keys in a recipe."""

    def __call__(self, ink: Ink) -> Ink: ...


STEPS = register(
    Step,
    {
        "box": Box,
        "moments": Moments,
        "equimass": Equimass,
        "line": Line,
        "stretch": Stretch,
        "slope": Slope,
        "slant": Slant,
        "median": Median,
        "smooth": Smooth,
        "fill-holes": FillHoles,
        "binarise": Binarise,
        "thin": Thin,
    },
)
