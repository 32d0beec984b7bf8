"""Sources: the views of the writing that members vote on."""

from collections.abc import Mapping
from dataclasses import dataclass

from hwr_runtime.arrays import Ink, Tensors
from hwr_runtime.engine import Graph
from hwr_runtime.features import Feature
from hwr_runtime.preprocess import Step
from hwr_runtime.schema import require


@dataclass(frozen=True)
class Source:
    """Preprocessing steps, then a feature or a network."""

    steps: tuple[Step, ...]
    feature: Feature | None = None
    network: str | None = None
    """In a recipe, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""

    def __post_init__(self) -> None:
        one = (self.feature is None) != (self.network is None)
        require(one, "feature", self.feature, "given where there is no network, and only there")


class Extractor:
    """Computes all sources. A feature goes by its source's name, a network's output by
    `source.output`."""

    def __init__(self, sources: Mapping[str, Source], networks: Mapping[str, Graph]) -> None:
        self._sources, self._networks = sources, networks

    def __call__(self, ink: Ink) -> Tensors:
        features = {}
        for name, source in self._sources.items():
            image = ink
            for step in source.steps:
                image = step(image)
            if source.feature is not None:
                features[name] = source.feature(image)
            else:
                outputs = self._networks[name]({"image": image})
                features |= {f"{name}.{key}": value for key, value in outputs.items()}
        return features
