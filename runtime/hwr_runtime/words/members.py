"""Computes one member's distances from images to classes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.words.stack import Stack

_IMAGES_AT_ONCE = 256  # bounds the table of distances to rows, of which a class can have hundreds
_NO_CLASSES = np.zeros(0, int)


class MemberModel(Protocol):
    """A member's classifier: an ONNX graph on a device, and its numpy twin in the trainer."""

    def __call__(self, features: Sequence[Array], tensors: Tensors, rows: int) -> Array:
        """Return the distances (images, rows) from each image to each row of the tensors.

        A closed-set classifier is given no tensors, and has one row for each class.
        """


class Distances(Protocol):
    """One member, with the tensors of all its classes."""

    def __call__(self, features: Sequence[Array], classes: Array) -> Array:
        """Return the distances (images, classes). `classes` are rising indices into the lexicon."""


@dataclass(frozen=True)
class OneClassDistances:
    """A member with a model of each class. A class is as near as its nearest row, times its gain.

    The distance is NaN, an abstention, for a class that has no rows.
    """

    model: MemberModel
    stack: Stack
    gains: Array

    def __call__(self, features: Sequence[Array], classes: Array) -> Array:
        if len(features) > _IMAGES_AT_ONCE:
            starts = range(0, len(features), _IMAGES_AT_ONCE)
            return np.vstack([self(features[i : i + _IMAGES_AT_ONCE], classes) for i in starts])
        tensors, count = self.stack.select(classes)
        rows = self.model(features, tensors, count) if count else np.zeros((len(features), 0))
        return self.stack.nearest_rows(rows, classes) * self.gains.take(classes)


@dataclass(frozen=True)
class ClosedSetDistances:
    """A member whose one model holds all the classes."""

    model: MemberModel
    lexicon_size: int

    def __call__(self, features: Sequence[Array], classes: Array) -> Array:
        return self.model(features, {}, self.lexicon_size)[:, classes]


@dataclass(frozen=True)
class WordMember:
    """A member of the lexicon's ensemble. It reads features, and its values are classes."""

    source: str
    distances: Distances
    shortlist: Callable[[Tensors], Array] | None = None
    """Picks the classes that are worth scoring, if this is the member that does so."""

    def propose(self, writings: Sequence[Tensors]) -> list[Array]:
        return [self.shortlist(each) if self.shortlist else _NO_CLASSES for each in writings]

    def score(self, writings: Sequence[Tensors], values: Sequence[Array]) -> list[Array]:
        inputs = [each[self.source] for each in writings]
        if inputs and all(each is values[0] for each in values):
            return list(self.distances(inputs, values[0]))
        return [self.distances([x], own)[0] for x, own in zip(inputs, values, strict=True)]


@dataclass(frozen=True)
class GraphModel:
    """Runs a member's ONNX graph, one image at a time. Raises GraphError."""

    graph: Graph

    def __call__(self, features: Sequence[Array], tensors: Tensors, rows: int) -> Array:
        table = np.empty((len(features), rows), np.float32)
        for image, own in enumerate(features):
            found = self.graph({"features": own} | tensors).get("distance")
            if found is None or found.shape != (rows,):
                raise GraphError("the graph does not give one distance for each row")
            table[image] = found
        return table
