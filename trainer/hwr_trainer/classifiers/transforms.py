"""Affine feature transforms that are fitted and applied before a closed-set classifier."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import register, require
from hwr_trainer.classifiers.pca import principal_axes


class Transform(Protocol):
    """An affine transform, (x - centre) × factor, that is fitted to the training vectors."""

    def fit(self, vectors: Array) -> tuple[Array, Array]:
        """Return the centre (features,) and the factor: (features,) or (features, outputs)."""


@dataclass(frozen=True)
class Standard:
    """Scales each feature to zero mean and unit variance."""

    def fit(self, vectors: Array) -> tuple[Array, Array]:
        return vectors.mean(axis=0), _inverse(vectors.std(axis=0))


@dataclass(frozen=True)
class MinMax:
    """Scales each feature to the range from 0 to 1."""

    def fit(self, vectors: Array) -> tuple[Array, Array]:
        return vectors.min(axis=0), _inverse(np.ptp(vectors, axis=0))


@dataclass(frozen=True)
class Contrast:
    """Weights each feature by its contrast, (max − mean)/(max + mean).

    This is Ali and Suresha's Eq. 1 and 2. The features must not be negative.
    """

    def fit(self, vectors: Array) -> tuple[Array, Array]:
        top, mean = vectors.max(axis=0), vectors.mean(axis=0)
        contrast = (top - mean) * _inverse(top + mean)
        return np.zeros_like(mean), contrast * _inverse(contrast.max())


@dataclass(frozen=True)
class Projection:
    """Projects onto the first `dimensions` principal components."""

    dimensions: int = 100

    def __post_init__(self) -> None:
        require(self.dimensions >= 1, "dimensions", self.dimensions, "at least 1")

    def fit(self, vectors: Array) -> tuple[Array, Array]:
        mean = vectors.mean(axis=0)
        axes = principal_axes(vectors - mean, self.dimensions)[1]
        return mean, axes.T if len(axes) else np.zeros((len(mean), 1))


TRANSFORMS = register(
    Transform,
    {"standard": Standard, "min-max": MinMax, "contrast": Contrast, "projection": Projection},
)


def fit_transforms(transforms: Sequence[Transform], features: Array) -> Tensors:
    """Fit each transform to the output of the one before, and merge them into one.

    Returns the tensors `factor` and `shift`, for `transformed`.
    """
    vectors = features.reshape(-1, features.shape[-1]).astype(np.float64)
    factor, shift = np.ones(vectors.shape[1]), np.zeros(vectors.shape[1])
    for transform in transforms:
        centre, own = transform.fit(_times(vectors, factor) + shift)
        factor = factor[:, None] * own if factor.ndim < own.ndim else _times(factor, own)
        shift = _times(shift - centre, own)
    return {"factor": factor.astype(np.float32), "shift": shift.astype(np.float32)}


def transformed(tensors: Tensors, features: Array) -> Array:
    """Apply the fitted transforms to features, giving float32.

    It computes in float64 and then rounds, so that the exported graph gets exactly the same
    numbers.
    """
    mapped = _times(features.astype(np.float64), tensors["factor"]) + tensors["shift"]
    return mapped.astype(np.float32)


def _times(vectors: Array, factor: Array) -> Array:
    return vectors @ factor if factor.ndim == 2 else vectors * factor


def _inverse(values: Array) -> Array:
    """Return 1 / values, but 0 for a value near 0, as when a feature does not vary."""
    return (values > 1e-7) / np.maximum(values, 1e-7)
