"""The text member: the distance to where the network's text encoder expects a spelling's images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.bundle.engine import Graph
from hwr_trainer.classifiers.base import OpenClassifier


@dataclass(frozen=True)
class TextDirection(OpenClassifier):
    """A one-class model that needs no samples. It abstains for a class with no Arabic spelling.

    Each spelling is a `direction` in 8 bits, which stands for a point of length 1.
    """

    encoder: str | None = None
    """In a model, the SHA-256 of the text encoder that came with the source's network."""

    since = "0.2.0"

    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        directions = tensors["direction"].astype(np.float64)
        return cdist(features, directions / np.linalg.norm(directions, axis=1)[:, None].clip(1))


def directions(encoder: Graph, symbols: Array) -> Array:
    """From encoded texts (texts, symbols), padded with blanks, to directions (texts, size)."""
    vectors = encoder({"symbols": symbols})["embedding"]
    largest = np.abs(vectors).max(axis=1, keepdims=True).clip(1e-12)
    return np.rint(vectors * (np.iinfo(np.int8).max / largest)).astype(np.int8)
