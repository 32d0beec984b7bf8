"""One-class models that measure the distance to the nearest of a class's prototypes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import OneClassModel


class PrototypeModel(OneClassModel):
    """A one-class model whose rows are points, compared with a sample by Euclidean distance."""

    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        return cdist(features, tensors["prototypes"])


@dataclass(repr=False, unsafe_hash=True)
class OneClassNearestNeighbour(PrototypeModel):
    """A one-class model that stores every training sample, and measures to the nearest."""

    def learn(self, vectors: Array) -> Tensors:
        return {"prototypes": vectors.astype(np.float32)}


@dataclass(repr=False, unsafe_hash=True)
class OneClassKMeans(PrototypeModel):
    """A one-class model that measures the distance to the nearest k-means centre.

    A class with fewer distinct samples than `clusters` gets fewer clusters.
    """

    clusters: int = 8
    random_state: int = 0

    def check_parameters(self) -> None:
        require(self.clusters >= 1, "clusters", self.clusters, "at least 1")
        require(0 <= self.random_state < 2**32, "random_state", self.random_state, "0 to 2**32 - 1")

    def learn(self, vectors: Array) -> Tensors:
        clusters = min(self.clusters, len(np.unique(vectors, axis=0)))
        means = KMeans(clusters, n_init=2, random_state=self.random_state).fit(vectors)
        return {"prototypes": means.cluster_centers_.astype(np.float32)}
