"""Sources: the views of the writing that members vote on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from hwr_runtime.arrays import Array, Ink, Tensors
from hwr_runtime.engine import Graph
from hwr_runtime.features import Feature
from hwr_runtime.limits import MAX_FEATURES, MAX_STEPS
from hwr_runtime.preprocess import Step
from hwr_runtime.schema import require
from hwr_runtime.tensors import unpack_tensors


@dataclass(frozen=True)
class Source:
    """Preprocessing steps, then a feature or a network. Or earlier sources, joined end to end."""

    steps: tuple[Step, ...] = ()
    feature: Feature | None = None
    network: str | None = None
    """In a recipe, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""
    join: tuple[str, ...] = ()
    projection: str | None = None
    """A frozen matrix that shortens the feature. It is named as a network is."""

    def __post_init__(self) -> None:
        one = (self.feature is not None) + (self.network is not None) + bool(self.join) == 1
        require(one, "feature", self.feature, "given where there is no network or join, only there")
        require(not (self.join and self.steps), "steps", self.steps, "left out of a join")
        require(
            not (self.network and self.projection), "projection", self.projection, "of a feature"
        )
        require(len(self.steps) <= MAX_STEPS, "steps", len(self.steps), f"at most {MAX_STEPS}")


def sources_for(sources: Mapping[str, Source], features: Iterable[str]) -> dict[str, Source]:
    """Those that it takes to compute the features."""
    needed = {feature.partition(".")[0] for feature in features}
    for name, source in reversed([*sources.items()]):
        if name in needed:
            needed |= {part.partition(".")[0] for part in source.join}
    return {name: source for name, source in sources.items() if name in needed}


class Extractor:
    """Computes all sources. A feature goes by its source's name, a network's output by
    `source.output`."""

    def __init__(
        self,
        sources: Mapping[str, Source],
        networks: Mapping[str, Graph],
        projections: Mapping[str, Array],
    ) -> None:
        self._sources, self._networks, self._projections = sources, networks, projections

    def __call__(self, ink: Ink) -> Tensors:
        features: Tensors = {}
        images: dict[tuple[Step, ...], Ink] = {(): ink}  # sources often begin with the same steps
        for name, source in self._sources.items():
            image = ink
            for count, step in enumerate(source.steps, 1):
                if (done := source.steps[:count]) not in images:
                    images[done] = step(image)
                image = images[done]
            if source.join:
                known = all(part in features for part in source.join)
                require(known, f"sources.{name}.join", source.join, "among " + ", ".join(features))
                size = sum(features[part].size for part in source.join)
                require(
                    size <= MAX_FEATURES, f"the size of {name}", size, f"at most {MAX_FEATURES}"
                )
                features[name] = np.concatenate([features[part].ravel() for part in source.join])
            elif source.feature is not None:
                features[name] = source.feature(image)
            else:
                outputs = self._networks[name]({"image": image})
                features |= {f"{name}.{key}": value for key, value in outputs.items()}
            if source.projection:
                matrix, shape = self._projections[name], features[name].shape
                fits = shape == matrix.shape[1:]
                require(fits, f"the shape of {name}", shape, f"its projection's {matrix.shape[1:]}")
                features[name] = matrix @ features[name]
        return features


def read_projection(data: bytes) -> Array:
    """(shortened, features). Raises SchemaError."""
    matrix = unpack_tensors(data).get("matrix", np.zeros(0)).astype(np.float32)
    is_sound = matrix.ndim == 2 and bool(np.isfinite(matrix).all())
    require(is_sound, "matrix", matrix.shape, "a finite table")
    return matrix
