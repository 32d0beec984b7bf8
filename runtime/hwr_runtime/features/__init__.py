"""Features: from a preprocessed image to a vector."""

from typing import Protocol

from hwr_runtime.arrays import Array, Ink
from hwr_runtime.features.gradients import Gradients
from hwr_runtime.schema import register


class Feature(Protocol):
    """A frozen dataclass whose fields are its recipe keys. It returns float32 of a fixed shape."""

    def __call__(self, ink: Ink) -> Array: ...


FEATURES = register(Feature, {"gradients": Gradients})
