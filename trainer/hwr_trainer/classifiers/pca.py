"""One-class PCA, which scores a sample by its reconstruction error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import OneClassModel, few_rows

STEPS = 127
"""The int8 value that stands for 1 in the components of a `compact` model."""


@dataclass(repr=False, unsafe_hash=True)
class OneClassPCA(OneClassModel):
    """A one-class model that measures the distance from a class's principal subspace.

    The distance is what remains of a sample after the class's mean and first `components` are
    removed. With `shrinkage` at 0, an offset along a component adds nothing to it. Above 0, the
    offset counts more the less the class varies along that component. Half its square counts where
    the component's variance is `shrinkage` times the class's total variance.
    """

    components: int = 20
    shrinkage: float = 0.0
    compact: bool = False
    """Store the mean in 16 bits and the components in 8, for about a quarter of the size."""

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
        if self.compact:  # no entry of a unit vector exceeds 1, so one scale serves all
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
    """Return up to `count` eigenvalues of centredᵀ centred, and their unit eigenvectors as rows.

    They come largest first, and only those above 0 are kept. A fit needs thousands of these
    decompositions, and scikit-learn's exact solvers would compute every component.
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
