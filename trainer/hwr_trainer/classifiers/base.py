"""The base classes of the open-lexicon, one-class and closed-set classifiers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, validate_data

from hwr_runtime._internal.arrays import Array, Tensors

_PAIRS_AT_ONCE = 2048  # (image, row) pairs in one chunk


class Classifier(ABC):  # noqa: B024
    """The classifier of an ensemble member.

    A subclass is a dataclass whose fields are its keys in a recipe.
    """

    def check_parameters(self) -> None:  # noqa: B027
        """Raise ValueError if a parameter is out of range."""


class OpenClassifier(Classifier):
    """A classifier with separate tensors for each class, so that classes can be added freely.

    A class has one or more rows along its tensors' first axis, such as prototypes or spellings.
    """

    @abstractmethod
    def row_distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        """Return the distances (images, rows) in float64. The exported graph must match them."""

    def distances(self, tensors: Tensors, features: Sequence[Array] | Array) -> Array:
        """Return the distances (images,) to one class: the minimum over its rows."""
        return self.row_distances(tensors, features).min(axis=1)


class OneClassModel(BaseEstimator, OpenClassifier):
    """A model of one class, fitted without seeing any other.

    Its whole fitted state is `tensors_`, so a stored model needs no pickle and outlives
    scikit-learn's version.
    """

    tensors_: Tensors

    def fit(self, X: ArrayLike, y: None = None) -> Self:
        """Fit the model to the samples X (samples, features) of one class. `y` is ignored."""
        self.check_parameters()
        self.tensors_ = self.learn(validate_data(self, X, dtype=np.float64))
        return self

    def score_samples(self, X: ArrayLike) -> Array:
        """Return minus the distance from each sample to the class: higher is more typical."""
        check_is_fitted(self)
        return -self.distances(self.tensors_, validate_data(self, X, dtype=np.float64, reset=False))

    @abstractmethod
    def learn(self, vectors: Array) -> Tensors:
        """Fit to vectors (samples, features), and return the fitted tensors.

        Their first axis is the class's rows, along which `hwr_runtime.words.stack` joins classes.
        """


class ClosedSetModel(Classifier):
    """One model of two or more classes. Its whole fitted state is the tensors that it learns."""

    gives_probabilities: ClassVar[bool] = False
    """Whether the softmax of its logits needs no temperature."""
    reads_frames: ClassVar[bool] = False
    """Whether an image's features are a sequence (frames, values), and not a vector."""

    def tuned(self, vectors: Array, truth: Array, folds: Array) -> Self:
        """Return the classifier with any searched parameters chosen by cross-validation.

        The result has its search turned off, so later fits keep those values.
        """
        return self

    @abstractmethod
    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        """Fit to labelled vectors, and return the fitted tensors.

        vectors: float32, with the samples along the first axis. truth: (samples,) class indices, in
        which every number from 0 to the largest occurs.
        """

    @abstractmethod
    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        """Return logits (images, classes), higher for a likelier class.

        The exported graph must match them.
        """


def few_rows(tensors: Tensors, images: int) -> Iterator[Tensors]:
    """Yield the tensors a few rows at a time, to bound memory that grows with rows × images."""
    step = max(1, _PAIRS_AT_ONCE // max(images, 1))
    for start in range(0, len(next(iter(tensors.values()))), step):
        yield {name: array[start : start + step] for name, array in tensors.items()}


def logarithms(shares: Array) -> Array:
    """Return the natural logarithms, with -inf for 0 and no warning."""
    return np.log(shares, out=np.full(shares.shape, -np.inf), where=shares > 0)
