"""A multilayer perceptron with one hidden layer."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel

_BATCH = 128
_RATE = 0.005


@dataclass(frozen=True)
class Perceptron(ClosedSetModel):
    """A multilayer perceptron with one layer of `hidden` ReLU units."""

    hidden: int = 100
    updates: int = 3000
    """Train for about this many steps of Adam, however many samples there are."""
    decay: float = 0.05
    """The strength of the L2 penalty on the weights."""
    gives_probabilities: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require(1 <= self.hidden <= 10000, "hidden", self.hidden, "from 1 to 10000")
        require(self.updates >= 1, "updates", self.updates, "at least 1")
        require(self.decay >= 0, "decay", self.decay, "at least 0")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        batch = min(_BATCH, len(vectors))
        mlp = MLPClassifier(
            (self.hidden,),
            alpha=self.decay,
            batch_size=batch,
            learning_rate_init=_RATE,
            max_iter=max(1, self.updates * batch // len(vectors)),
            random_state=seed,
        )
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            mlp.fit(vectors.astype(np.float32), truth)
        names = ("hidden_weights", "output_weights", "hidden_biases", "output_biases")
        tensors = dict(zip(names, [*mlp.coefs_, *mlp.intercepts_], strict=True))
        # The weights of a dead unit decay into denormal numbers, which are very slow.
        return {name: np.where(np.abs(array) > 1e-12, array, 0) for name, array in tensors.items()}

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        hidden = vectors.astype(np.float64) @ tensors["hidden_weights"] + tensors["hidden_biases"]
        logits = np.maximum(hidden, 0) @ tensors["output_weights"] + tensors["output_biases"]
        return np.pad(logits, ((0, 0), (1, 0))) if logits.shape[1] == 1 else logits
