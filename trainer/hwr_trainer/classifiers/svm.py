"""Support vector machines, one against one and one against all."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import cv2
import numpy as np
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.model_selection import GridSearchCV, PredefinedSplit
from sklearn.svm import SVC

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel

BLOCK = 4
"""A class's support vectors are padded to a multiple of this, so that a graph sums them in bulk."""
SLOPE = 4.0
"""The log odds of a pairwise decision, for each unit of its decision value."""
MARGIN = 1e-2
"""How far, at least, the logit of a class with fewer wins is kept below the winner's."""

_GRID = {"C": (1.0, 10.0, 100.0), "gamma": (0.25, 1.0, 4.0)}
_MAX_NEGATIVES = 1000  # the most negative samples that a one-against-all machine is trained on
_DECISIONS_AT_ONCE = 2**24  # pairwise decisions held in memory at a time


@dataclass(frozen=True)
class _Machine(ClosedSetModel):
    """The kernel and parameters that both kinds of SVM share. `cost` is the usual C."""

    kernel: Literal["rbf", "linear", "poly", "sigmoid"] = "rbf"
    cost: float = 10.0
    gamma: float = 1.0
    """The kernel's γ, in units of one over the features' total variance."""
    degree: int = 3
    offset: float = 1.0
    """Added to the dot product in the polynomial kernel, and subtracted from it in the sigmoid."""

    def check_parameters(self) -> None:
        require(self.cost > 0, "cost", self.cost, "above 0")
        require(self.gamma > 0, "gamma", self.gamma, "above 0")
        require(1 <= self.degree <= 10, "degree", self.degree, "from 1 to 10")

    @property
    def coef0(self) -> float:
        return -self.offset if self.kernel == "sigmoid" else self.offset

    def _options(self, vectors: Array) -> dict[str, Any]:
        gamma = float(np.float32(self.gamma / max(vectors.var(axis=0).sum(), 1e-12)))
        # scikit-learn's linear kernel has no γ, so its cost would depend on the features' unit.
        if self.kernel == "linear":
            return {"kernel": "poly", "gamma": gamma, "degree": 1, "coef0": 0}
        return {"kernel": self.kernel, "gamma": gamma, "degree": self.degree, "coef0": self.coef0}

    def _kernels(self, tensors: Tensors, vectors: Array) -> Array:
        options = self._options(np.zeros((1, 1))) | {"gamma": float(tensors["gamma"][0])}
        return pairwise_kernels(
            vectors.astype(np.float64),
            tensors["supports"].astype(np.float64),
            options.pop("kernel"),
            filter_params=True,
            **options,
        )


@dataclass(frozen=True)
class OneAgainstOne(_Machine):
    """An SVM for each pair of classes. The class that wins the most pairs ranks first.

    The pairwise decision values break ties and give the scores, by the pairwise coupling of Price,
    Knerr, Personnaz and Dreyfus (1995).
    """

    search: bool = False
    """Choose `cost` and `gamma` from a grid, by cross-validation."""

    def tuned(self, vectors: Array, truth: Array, folds: Array) -> Self:
        if not self.search:
            return self
        chosen = replace(self, search=False)
        if min(len(np.unique(truth[folds != fold])) for fold in np.unique(folds)) < 2:
            return chosen
        options = replace(self, gamma=1)._options(vectors)
        grid = _GRID | {"gamma": tuple(options["gamma"] * gamma for gamma in _GRID["gamma"])}
        search = GridSearchCV(SVC(**options), grid, cv=PredefinedSplit(folds), refit=False)
        best = search.fit(vectors, truth).best_params_
        gamma = _GRID["gamma"][grid["gamma"].index(best["gamma"])]
        return replace(chosen, cost=best["C"], gamma=gamma)

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        """Fit the machines, and return their support vectors grouped by class.

        weights: (supports, classes), each support vector's coefficient in the machine of its own
        class against each other class. owners: the class of each BLOCK of support vectors.
        """
        svc = SVC(C=self.cost, **self._options(vectors)).fit(vectors, truth)
        count = len(svc.classes_)
        sign = -1 if count == 2 else 1  # scikit-learn flips the sign for two classes
        blocks = -(-svc.n_support_ // BLOCK)
        supports = np.zeros((blocks.sum() * BLOCK, vectors.shape[1]), np.float32)
        weights = np.zeros((len(supports), count), np.float32)
        for index, rows in enumerate(
            np.split(np.arange(len(svc.support_)), svc.n_support_.cumsum()[:-1])
        ):
            places = blocks[:index].sum() * BLOCK + np.arange(len(rows))
            supports[places] = svc.support_vectors_[rows]
            weights[places] = np.insert(np.abs(svc.dual_coef_[:, rows].T), index, 0, axis=1)
        biases = np.zeros((count, count), np.float32)
        biases[np.triu_indices(count, 1)] = sign * svc.intercept_
        return {
            "supports": supports,
            "weights": weights,
            "owners": np.arange(count, dtype=np.int32).repeat(blocks),
            "biases": biases,
            "gamma": np.array([svc.gamma], np.float32),
        }

    def pairwise_decisions(self, tensors: Tensors, vectors: Array) -> Iterator[Array]:
        """Yield each image's pairwise decision values (classes, classes).

        A value is above 0 where the row's class beats the column's.
        """
        kernels, biases = self._kernels(tensors, vectors).astype(np.float32), tensors["biases"]
        ends = BLOCK * np.searchsorted(tensors["owners"], np.arange(len(biases) + 1))
        step = min(len(vectors), max(1, _DECISIONS_AT_ONCE // biases.size))
        space = np.empty((step, *biases.shape), np.float32)
        for start in range(0, len(vectors), step):
            some = kernels[start : start + step]
            for index, rows in enumerate(map(slice, ends[:-1], ends[1:])):
                np.matmul(some[:, rows], tensors["weights"][rows], out=space[: len(some), index])
            for sums in space[: len(some)]:
                sums += biases
                yield sums - cv2.transpose(sums)  # numpy's is several times slower

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        found = []
        for decisions in self.pairwise_decisions(tensors, vectors):
            wins = (decisions > 0).sum(axis=1, dtype=np.int32)
            decisions *= -SLOPE
            coupled = -np.log(
                np.exp(decisions.clip(-60, 60, out=decisions), out=decisions).sum(axis=1)
            )
            first = wins == wins.max()
            ceiling = coupled[first].max() - MARGIN
            found.append(np.where(first, coupled, np.minimum(coupled, ceiling)))
        return np.array(found)


@dataclass(frozen=True)
class OneAgainstAll(_Machine):
    """An SVM for each class, against all the other classes.

    Each is trained on at most 1,000 samples of the others, or a large lexicon would take hours.
    Half of those are the nearest to the class's mean, and half are random.
    """

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        options, rng, count = self._options(vectors), np.random.default_rng(seed), truth.max() + 1
        weights, biases = np.zeros((len(vectors), count), np.float32), np.zeros(count, np.float32)
        for index in range(count):
            own, others = np.flatnonzero(truth == index), np.flatnonzero(truth != index)
            if len(others) > _MAX_NEGATIVES:
                apart = np.square(vectors[others] - vectors[own].mean(axis=0)).sum(axis=1)
                near, far = np.split(
                    others[np.argsort(apart, kind="stable")], [_MAX_NEGATIVES // 2]
                )
                others = np.append(near, rng.choice(far, _MAX_NEGATIVES // 2, replace=False))
            rows = np.append(own, others)
            # Unweighted, a class that overlaps the rest is cheapest to give up altogether.
            svc = SVC(C=self.cost, class_weight="balanced", **options)
            svc.fit(vectors[rows], truth[rows] == index)
            weights[rows[svc.support_], index], biases[index] = svc.dual_coef_[0], svc.intercept_[0]
        used = weights.any(axis=1)
        return {
            "supports": vectors[used].astype(np.float32),
            "weights": weights[used],
            "biases": biases,
            "gamma": np.array([options["gamma"]], np.float32),
        }

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        return self._kernels(tensors, vectors) @ tensors["weights"] + tensors["biases"]
