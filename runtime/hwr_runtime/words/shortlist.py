"""Picks the few classes that are worth scoring, by the distance to their means alone."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.words.stack import Stack

_CENTRES = ("mean", "prototypes")


@dataclass(frozen=True)
class Shortlist:
    member: str
    size: int = 40
    share: float = 0.0
    """Of the lexicon, added to `size`: the more classes there are, the more come near by chance."""

    def __post_init__(self) -> None:
        require(self.size >= 2, "size", self.size, "at least 2")
        require(0 <= self.share <= 1, "share", self.share, "from 0 to 1")

    def length(self, classes: int) -> int:
        return self.size + int(self.share * classes)


class Centres:
    """One member's means or prototypes, for all classes in one product."""

    def __init__(self, stack: Stack, gains: Array) -> None:
        points = next((stack.tensors[name] for name in _CENTRES if name in stack.tensors), None)
        if points is None or points.ndim != 2 or not stack.counts.all():
            raise SchemaError("a shortlist's member needs a mean or prototypes for every class")
        self._stack, self._points = stack, points.astype(np.float32, copy=False)
        self._lengths = np.einsum("ij,ij->i", self._points, self._points)
        self._gains = np.square(gains)

    def distances(self, vector: Array) -> Array:
        """(classes,) squared."""
        rows = self._lengths - self._points @ (2 * vector) + vector @ vector
        return self._stack.nearest_rows(rows) * self._gains


def nearest(distances: Array, count: int) -> Array:
    """The rising indices of the `count` smallest."""
    indices = distances.argpartition(min(count, len(distances)) - 1)[:count]
    indices.sort()
    return indices
