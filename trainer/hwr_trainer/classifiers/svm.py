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
"""The log odds of a duel, for each unit of its decision value."""
MARGIN = 1e-2
"""How far, at least, the logit of a class with fewer wins is kept below the winner's."""

_GRID = {"C": (1.0, 10.0, 100.0), "gamma": (0.25, 1.0, 4.0)}
_RIVALS = 1000
_DUELS = 2**24  # decided at once


@dataclass(frozen=True)
class _Machine(ClosedSetModel):
    kernel: Literal["rbf", "linear", "poly", "sigmoid"] = "rbf"
    cost: float = 10.0
    gamma: float = 1.0
    """In units of one over the features' total variance."""
    degree: int = 3
    offset: float = 1.0
    """Added to the product in the polynomial kernel, and taken from it in the sigmoid."""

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
    """The class with most wins is first. The duels' margins break ties and give the scores, by the
    coupling of Price, Knerr, Personnaz and Dreyfus (1995)."""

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
        """weights: (supports, classes), each support's in its class's duel with every other."""
        svc = SVC(C=self.cost, **self._options(vectors)).fit(vectors, truth)
        count = len(svc.classes_)
        sign = -1 if count == 2 else 1  # scikit-learn turns a binary machine round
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

    def duels(self, tensors: Tensors, vectors: Array) -> Iterator[Array]:
        """For each image (classes, classes), above 0 where the first class beats the second."""
        kernels, biases = self._kernels(tensors, vectors).astype(np.float32), tensors["biases"]
        ends = BLOCK * np.searchsorted(tensors["owners"], np.arange(len(biases) + 1))
        step = min(len(vectors), max(1, _DUELS // biases.size))
        space = np.empty((step, *biases.shape), np.float32)
        for start in range(0, len(vectors), step):
            some = kernels[start : start + step]
            for index, rows in enumerate(map(slice, ends[:-1], ends[1:])):
                np.matmul(some[:, rows], tensors["weights"][rows], out=space[: len(some), index])
            for pulls in space[: len(some)]:
                pulls += biases
                yield pulls - cv2.transpose(pulls)  # numpy's is several times slower

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        found = []
        for duels in self.duels(tensors, vectors):
            wins = (duels > 0).sum(axis=1, dtype=np.int32)
            duels *= -SLOPE
            coupled = -np.log(np.exp(duels.clip(-60, 60, out=duels), out=duels).sum(axis=1))
            first = wins == wins.max()
            ceiling = coupled[first].max() - MARGIN
            found.append(np.where(first, coupled, np.minimum(coupled, ceiling)))
        return np.array(found)


@dataclass(frozen=True)
class OneAgainstAll(_Machine):
    """A machine for each class. It meets at most 1,000 samples of the others, half of them the
    nearest, or a large lexicon would take hours."""

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        options, rng, count = self._options(vectors), np.random.default_rng(seed), truth.max() + 1
        weights, biases = np.zeros((len(vectors), count), np.float32), np.zeros(count, np.float32)
        for index in range(count):
            own, others = np.flatnonzero(truth == index), np.flatnonzero(truth != index)
            if len(others) > _RIVALS:
                apart = np.square(vectors[others] - vectors[own].mean(axis=0)).sum(axis=1)
                near, far = np.split(others[np.argsort(apart, kind="stable")], [_RIVALS // 2])
                others = np.append(near, rng.choice(far, _RIVALS // 2, replace=False))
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
