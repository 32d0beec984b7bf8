"""What the kinds of classifier have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from hwr_runtime._internal.arrays import Array, Tensors

_PAIRS_AT_ONCE = 2048  # of an image and a row


class Classifier(ABC):  # noqa: B024
    """What a member measures with. A subclass is a dataclass whose fields are its recipe keys."""

    def check_parameters(self) -> None:  # noqa: B027
        """Raises ValueError."""


class OpenClassifier(Classifier):
    """Each class has its own tensors, so the lexicon is open."""

    @abstractmethod
    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        """Return the distances (images, rows) in float64. The exported graph must match them."""

    def distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        """Return the distances (images,) to one class, which is as near as its nearest row."""
        return self.row_distances(tensors, features).min(axis=1)


class OneClassModel(BaseEstimator, OpenClassifier):
    """A model of one class, fitted without seeing any other.

    Its whole fitted state is `tensors_`, so a stored model needs no pickle and outlives
    scikit-learn's version.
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

    @abstractmethod
    def learn(self, vectors: Array) -> Tensors:
        """Tensors whose first axis is the class's rows, as `hwr_runtime.words.stack` joins them."""


class ClosedSetModel(Classifier):
    """One model of two or more classes. Its whole fitted state is the tensors that it learns."""

    gives_probabilities: ClassVar[bool] = False
    """Whether the softmax of its logits needs no temperature."""
    reads_frames: ClassVar[bool] = False
    """Whether an image's features are a sequence (frames, values), and not a vector."""

    def tuned(self, vectors: Array, truth: Array, folds: Array) -> Self:
        """With whatever it chooses by cross-validation chosen, once and for all."""
        return self

    @abstractmethod
    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        """vectors: float32. truth: (samples,) with every number from 0 to its largest."""

    @abstractmethod
    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        """(images, classes), higher for a likelier class: what the exported graph must match."""


def few_rows(tensors: Tensors, images: int) -> Iterator[Tensors]:
    """Yield the tensors a few rows at a time, for a computation whose memory grows with both the
    rows and the images."""
    step = max(1, _PAIRS_AT_ONCE // max(images, 1))
    for start in range(0, len(next(iter(tensors.values()))), step):
        yield {name: array[start : start + step] for name, array in tensors.items()}


def logarithms(shares: Array) -> Array:
    """-inf for 0, without a warning."""
    return np.log(shares, out=np.full(shares.shape, -np.inf), where=shares > 0)
