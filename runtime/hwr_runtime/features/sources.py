"""Sources: the named feature pipelines whose outputs the ensemble's members classify."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime._internal.limits import MAX_FEATURES, MAX_STEPS
from hwr_runtime._internal.schema import TableError, require
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.bundle.tensors import unpack_tensors
from hwr_runtime.features import Feature
from hwr_runtime.preprocess import Step


@dataclass(frozen=True)
class Source:
    """One way to turn cleaned writing into features.

    It is either preprocessing steps followed by a feature or a network, or a concatenation (`join`)
    of earlier sources.
    """

    steps: tuple[Step, ...] = ()
    feature: Feature | None = None
    network: str | None = None
    """In a recipe, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""
    join: tuple[str, ...] = ()
    projection: str | None = None
    """A fixed matrix that reduces the feature's dimension. It is named as `network` is."""

    def __post_init__(self) -> None:
        if (self.feature is not None) + (self.network is not None) + bool(self.join) != 1:
            raise TableError("a source needs exactly one of feature, network and join")
        if self.join and self.steps:
            raise TableError("a source with join cannot have steps")
        if self.network and self.projection:
            raise TableError("a source with a network cannot have a projection")
        require(len(self.steps) <= MAX_STEPS, "steps", len(self.steps), f"at most {MAX_STEPS}")


def sources_for(sources: Mapping[str, Source], features: Iterable[str]) -> dict[str, Source]:
    """Return the sources needed to compute the named features, including those that they join."""
    needed = {feature.partition(".")[0] for feature in features}
    for name, source in reversed([*sources.items()]):
        if name in needed:
            needed |= {part.partition(".")[0] for part in source.join}
    return {name: source for name, source in sources.items() if name in needed}


class Extractor:
    """Computes the features of all sources.

    A feature is keyed by its source's name, and a network's output by `source.output`.
    """

    def __init__(
        self,
        sources: Mapping[str, Source],
        networks: Mapping[str, Graph],
        projections: Mapping[str, Array],
    ) -> None:
        self._sources, self._networks, self._projections = sources, networks, projections

    def __call__(self, ink: Ink) -> Tensors:
        return self.each([ink])[0]

    def only(self, features: Iterable[str]) -> "Extractor":
        """Return an extractor of just the sources that the named features need."""
        return Extractor(sources_for(self._sources, features), self._networks, self._projections)

    def each(self, inks: Sequence[Ink]) -> list[Tensors]:
        """Return the features of each image.

        Each step runs on all the images before the next begins; `AT_ONCE` in reading/reader.py says
        why.
        """
        features: list[Tensors] = [{} for _ in inks]
        stepped: dict[tuple[Step, ...], Sequence[Ink]] = {}  # sources often share their first steps
        for name, source in self._sources.items():
            images = inks
            for count, step in enumerate(source.steps, 1):
                if (done := source.steps[:count]) not in stepped:
                    stepped[done] = list(map(step, images))
                images = stepped[done]
            for image, found in zip(images, features, strict=True):
                found |= self._features_of(name, source, image, found)
        return features

    def _features_of(self, name: str, source: Source, image: Ink, earlier: Tensors) -> Tensors:
        if source.network:
            outputs = self._networks[name]({"image": image})
            return {f"{name}.{key}": value for key, value in outputs.items()}
        vector = source.feature(image) if source.feature else _joined(name, source.join, earlier)
        if not source.projection:
            return {name: vector}
        matrix = self._projections[name]
        fits = vector.shape == matrix.shape[1:]
        require(
            fits, f"the shape of {name}", vector.shape, f"{matrix.shape[1:]} for its projection"
        )
        return {name: matrix @ vector}


def _joined(name: str, parts: tuple[str, ...], features: Tensors) -> Array:
    known = all(part in features for part in parts)
    require(known, f"sources.{name}.join", parts, "among " + ", ".join(features))
    size = sum(features[part].size for part in parts)
    require(size <= MAX_FEATURES, f"the size of {name}", size, f"at most {MAX_FEATURES}")
    return np.concatenate([features[part].ravel() for part in parts])


def read_projection(data: bytes) -> Array:
    """Parse a projection file into its matrix (outputs, features). Raises SchemaError."""
    matrix = unpack_tensors(data).get("matrix", np.zeros(0)).astype(np.float32)
    is_sound = matrix.ndim == 2 and bool(np.isfinite(matrix).all())
    require(is_sound, "matrix", matrix.shape, "2-D with finite values")
    return matrix
