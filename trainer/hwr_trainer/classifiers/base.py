"""What every one-class classifier has in common."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from hwr_runtime.arrays import Array, Tensors


class OneClassModel(BaseEstimator, ABC):
    """A model of one class, fitted without seeing any other.

    A subclass is a dataclass whose fields are its parameters and its recipe keys. Its whole fitted
    state is `tensors_`, so a stored model needs no pickle and outlives scikit-learn's version.
    """

    tensors_: Tensors

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """X: (samples, features)."""
        self.check_parameters()
        self.tensors_ = self.learn(validate_data(self, X, dtype=np.float64))
        return self

    def score_samples(self, X: ArrayLike) -> Array:
        """Minus the distance from each sample to the class: higher is more typical."""
        check_is_fitted(self)
        return -self.distances(self.tensors_, validate_data(self, X, dtype=np.float64, reset=False))

    def check_parameters(self) -> None:
        """Raises ValueError."""

    @abstractmethod
    def learn(self, vectors: Array) -> Tensors:
        """Tensors whose first axis is the class's rows, as `hwr_runtime.stack` joins them."""

    @abstractmethod
    def distances(self, tensors: Tensors, vectors: Array) -> Array:
        """(samples,) in float64: the reference that the exported graph must match."""
