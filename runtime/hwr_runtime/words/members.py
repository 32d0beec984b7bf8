"""Computes one member's distances from images to classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.words.stack import Stack

_IMAGES_AT_ONCE = 256  # bounds the table of distances to rows, of which a class can have hundreds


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
