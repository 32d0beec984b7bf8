"""k-nearest-neighbour classifiers, crisp and fuzzy."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.metrics.pairwise import euclidean_distances

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel, logarithms

TIE_BREAK = 1e-3
"""How much a neighbour's vote is reduced for each nearer neighbour, to break ties."""

# This share of the samples' mean squared norm is added to squared distances. It keeps the fuzzy
# weights finite, and keeps equal distances equal after rounding.
_NEAREST = 1e-5


@dataclass(frozen=True)
class NearestNeighbours(ClosedSetModel):
    """k-NN: each of the `k` nearest samples has one vote, and nearer ones win a tie."""

    k: int = 5
    gives_probabilities: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require(1 <= self.k <= 100, "k", self.k, "from 1 to 100")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        nearest = _NEAREST * max(np.square(vectors).sum(axis=1).mean(), 1e-12)
        return {
            "samples": vectors.astype(np.float32),
            "truth": truth.astype(np.int32),
            "nearest": np.array([nearest], np.float32),
        }

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        squares = euclidean_distances(
            vectors.astype(np.float64), tensors["samples"].astype(np.float64), squared=True
        )
        squares = (squares + tensors["nearest"]).astype(np.float32)
        found = np.argsort(squares, axis=1, kind="stable")[:, : self.k]
        weights = self._weights(np.take_along_axis(squares, found, axis=1))
        votes = np.zeros((len(vectors), tensors["truth"].max() + 1))
        np.add.at(votes, (np.arange(len(votes))[:, None], tensors["truth"][found]), weights)
        return logarithms(votes)

    def _weights(self, squares: Array) -> Array:
        return np.ones_like(squares) - TIE_BREAK * np.arange(squares.shape[1])


@dataclass(frozen=True)
class FuzzyNeighbours(NearestNeighbours):
    """Fuzzy k-NN (Keller, Gray and Givens, 1985), with crisp memberships for the samples."""

    fuzzifier: float = 2.0
    """The paper's m: a vote is weighted by distance to the power -2 / (m - 1)."""

    def check_parameters(self) -> None:
        super().check_parameters()
        require(self.fuzzifier > 1, "fuzzifier", self.fuzzifier, "above 1")

    def _weights(self, squares: Array) -> Array:
        return (squares[:, :1] / squares) ** (1 / (self.fuzzifier - 1))
