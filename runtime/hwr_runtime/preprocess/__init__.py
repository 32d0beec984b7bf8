"""Steps from cleaned writing to the image that a feature is taken from."""

from typing import Protocol

from hwr_runtime.arrays import Ink
from hwr_runtime.preprocess.resampling import Box, Equimass, Line, Moments
from hwr_runtime.schema import register


class Step(Protocol):
    """A frozen dataclass whose fields are its recipe keys."""

    def __call__(self, ink: Ink) -> Ink: ...


STEPS = register(Step, {"box": Box, "moments": Moments, "equimass": Equimass, "line": Line})
