"""Feature extractors, each of which turns a preprocessed image into a vector."""

from typing import Protocol

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import register
from hwr_runtime.features.curvelet import Curvelet
from hwr_runtime.features.dct import Dct
from hwr_runtime.features.descriptors import Haar, Histogram, Hu, RunLengths
from hwr_runtime.features.gradients import Gradients
from hwr_runtime.features.hog import Hog
from hwr_runtime.features.structure import Structure
from hwr_runtime.features.zoning import Selected, Zoning


class Feature(Protocol):
    """One feature extractor: a frozen dataclass whose fields are its keys in a recipe.

    It returns a float32 array whose shape does not depend on the image.
    """

    def __call__(self, ink: Ink) -> Array: ...


FEATURES = register(
    Feature,
    {
        "gradients": Gradients,
        "curvelet": Curvelet,
        "dct": Dct,
        "hog": Hog,
        "structure": Structure,
        "zoning": Zoning,
        "selected": Selected,
        "hu": Hu,
        "run-lengths": RunLengths,
        "histogram": Histogram,
        "haar": Haar,
    },
)
