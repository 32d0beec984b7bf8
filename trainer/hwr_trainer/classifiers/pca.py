"""One-class PCA."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import OneClassModel, few_rows

STEPS = 127
"""To 1, in a compact component."""


@dataclass(repr=False, unsafe_hash=True)
class OneClassPCA(OneClassModel):
    """The distance is what remains of a sample outside the class's mean and first components.

    With `shrinkage` at 0, movement along a component is free. Above 0 it costs the more the less
    the class varies along it, and half price where its variance is that share of the class's total.
    """

    components: int = 20
    shrinkage: float = 0.0
    compact: bool = False
    """Keep the mean in 16 bits and the components in 8, which takes about a quarter of the room."""

    def check_parameters(self) -> None:
        require(self.components >= 0, "components", self.components, "at least 0")
        require(self.shrinkage >= 0, "shrinkage", self.shrinkage, "at least 0")

    def learn(self, vectors: Array) -> Tensors:
        mean = vectors.mean(axis=0, dtype=np.float64)
        centred = (vectors - mean) / np.sqrt(len(vectors))
        variances, axes = principal_axes(centred, self.components)
        gain = np.sqrt(variances / (variances + self.shrinkage * np.square(centred).sum()))
        # One row of zeros stands for no components: not every runtime takes an empty tensor.
        basis = axes * gain[:, None] if len(axes) else np.zeros((1, len(mean)))
        if self.compact:  # no component of a unit vector exceeds 1, so one step serves all
            steps = np.rint(basis[None] * STEPS).astype(np.int8)
            return {"mean": mean[None].astype(np.float16), "basis": steps}
        return {"mean": mean[None].astype(np.float32), "basis": basis[None].astype(np.float32)}

    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        vectors = np.asarray(features, np.float64)
        return np.hstack([self._residuals(x, vectors) for x in few_rows(tensors, len(vectors))])

    def _residuals(self, tensors: Tensors, vectors: Array) -> Array:
        offsets = vectors - tensors["mean"][:, None]
        basis = tensors["basis"] / STEPS if self.compact else tensors["basis"]
        explained = np.square(offsets @ basis.transpose(0, 2, 1)).sum(axis=2)
        return np.sqrt(np.maximum(np.square(offsets).sum(axis=2) - explained, 0)).T


def principal_axes(centred: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues of centredᵀ centred that are above 0, and their unit vectors as rows.

    A fit needs thousands of these, and scikit-learn's exact solvers compute every component.
    """
    wide = len(centred) < centred.shape[1]
    scatter = centred @ centred.T if wide else centred.T @ centred
    count = min(count, len(scatter))
    if not count:
        return np.zeros(0), centred[:0]
    values, vectors = eigh(scatter, subset_by_index=(len(scatter) - count, len(scatter) - 1))
    kept = np.flatnonzero(values > max(1e-10 * values[-1], 1e-20))[::-1]
    values, axes = values[kept], vectors[:, kept].T
    return values, (axes @ centred / np.sqrt(values)[:, None] if wide else axes)
