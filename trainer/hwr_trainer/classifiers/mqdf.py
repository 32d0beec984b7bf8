"""Kimura's modified quadratic discriminant function (MQDF).

This follows Kimura's definition, which Ali and Suresha's Eq. 13 misstates.
"""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel
from hwr_trainer.classifiers.pca import principal_axes


@dataclass(frozen=True)
class Mqdf(ClosedSetModel):
    """A Gaussian for each class, whose variances after the first `components` are one constant."""

    components: int = 20
    minor: float = 0.2
    """That constant, as a share of the mean within-class variance. No variance is smaller."""

    def check_parameters(self) -> None:
        require(self.components >= 1, "components", self.components, "at least 1")
        require(self.minor > 0, "minor", self.minor, "above 0")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        count, size = truth.max() + 1, vectors.shape[1]
        means = np.array([vectors[truth == c].mean(axis=0, dtype=float) for c in range(count)])
        within = np.square(vectors - means[truth]).mean()
        minor = max(self.minor * within, 1e-4 * vectors.var(axis=0).mean(), 1e-12)
        rank = min(self.components, size, np.bincount(truth).max())
        basis, volumes = np.zeros((count, rank, size), np.float32), np.zeros(count, np.float32)
        for index, mean in enumerate(means):
            own = vectors[truth == index] - mean
            variances, axes = principal_axes(own / np.sqrt(len(own)), rank)
            ratios = np.maximum(variances / minor, 1)
            basis[index, : len(axes)] = axes * np.sqrt(1 - 1 / ratios)[:, None]
            volumes[index] = np.log(ratios).sum()
        return {
            "means": means.astype(np.float32),
            "basis": basis,
            "volumes": volumes,
            "minor": np.array([minor], np.float32),
        }

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        offsets = vectors.astype(np.float64) - tensors["means"][:, None]
        explained = np.square(offsets @ tensors["basis"].transpose(0, 2, 1)).sum(axis=2)
        rest = np.square(offsets).sum(axis=2) - explained
        return -(rest.T / tensors["minor"] + tensors["volumes"]) / 2
