"""Picks the few classes that are worth scoring, by the distance to their means alone."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.words.stack import Stack

_CENTRES = ("mean", "prototypes")


@dataclass(frozen=True)
class Shortlist:
    """A recipe's `[shortlist]` table: which member picks the classes, and how many it picks."""

    member: str
    size: int = 40
    share: float = 0.0
    """A share of the lexicon to add to `size`, since in a larger one more come near by chance."""

    def __post_init__(self) -> None:
        require(self.size >= 2, "size", self.size, "at least 2")
        require(0 <= self.share <= 1, "share", self.share, "from 0 to 1")

    def length(self, classes: int) -> int:
        return self.size + int(self.share * classes)


class Centres:
    """One member's class means or prototypes, arranged to be searched by one matrix product."""

    def __init__(self, stack: Stack, gains: Array) -> None:
        points = next((stack.tensors[name] for name in _CENTRES if name in stack.tensors), None)
        if points is None or points.ndim != 2 or not stack.counts.all():
            raise SchemaError("a shortlist's member needs a mean or prototypes for every class")
        self._stack, self._points = stack, points.astype(np.float32, copy=False)
        self._lengths = np.einsum("ij,ij->i", self._points, self._points)
        self._gains = np.square(gains)

    def distances(self, vector: Array) -> Array:
        """Return the squared distances (classes,) from a feature vector, with the gains applied."""
        rows = self._lengths - self._points @ (2 * vector) + vector @ vector
        return self._stack.nearest_rows(rows) * self._gains


def nearest(distances: Array, count: int) -> Array:
    """Return the indices of the `count` smallest distances, in rising order of index."""
    indices = distances.argpartition(min(count, len(distances)) - 1)[:count]
    indices.sort()
    return indices
