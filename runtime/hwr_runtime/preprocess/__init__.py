"""Steps from cleaned writing to the image that a feature is taken from."""

from typing import Protocol

from hwr_runtime._internal.arrays import Ink
from hwr_runtime._internal.schema import register
from hwr_runtime.preprocess.morphology import Binarise, FillHoles, Median, Smooth
from hwr_runtime.preprocess.resampling import Box, Equimass, Line, Moments, Stretch
from hwr_runtime.preprocess.straightening import Slant, Slope
from hwr_runtime.preprocess.thinning import Thin


class Step(Protocol):
    """A frozen dataclass whose fields are its recipe keys."""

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
