"""A random forest whose trees each cast one vote."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.schema import require
from hwr_trainer.classifiers.base import ClosedSetModel, logarithms

# Trying every threshold costs in proportion to the classes. Beyond this many, they are random.
_MANY_CLASSES = 128
_DEEPEST = 64
_GROWN_TOGETHER = 5  # scikit-learn keeps a count of every class at every node


@dataclass(frozen=True)
class Forest(ClosedSetModel):
    trees: int = 100
    gives_probabilities: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require(1 <= self.trees <= 10000, "trees", self.trees, "from 1 to 10000")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        """All the trees' nodes in one list. A leaf is its own child."""
        kind = RandomForestClassifier if truth.max() < _MANY_CLASSES else ExtraTreesClassifier
        trees, depth, start = [], 1, 0
        for first in range(0, self.trees, _GROWN_TOGETHER):
            size = min(_GROWN_TOGETHER, self.trees - first)
            forest = kind(size, max_depth=_DEEPEST, bootstrap=True, random_state=seed + first)
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # of many classes
                forest.fit(vectors, truth)
            for tree in forest.estimators_:
                trees.append(_nodes(tree, start))
                depth, start = max(depth, tree.get_depth()), start + tree.tree_.node_count
        joined = {name: np.concatenate([tree[name] for tree in trees]) for name in trees[0]}
        return joined | {"sizes": np.array([depth, truth.max() + 1], np.int32)}

    def logits(self, tensors: Tensors, vectors: Array) -> Array:
        depth, classes = tensors["sizes"]
        images = np.arange(len(vectors))[:, None]
        nodes = np.tile(tensors["roots"], (len(vectors), 1))
        for _ in range(depth):
            right = vectors[images, tensors["tested"][nodes]] > tensors["thresholds"][nodes]
            nodes = tensors["children"][2 * nodes + right]
        votes = np.zeros((len(vectors), classes))
        np.add.at(votes, (images, tensors["answers"][nodes]), 1)
        return logarithms(votes)


def _nodes(estimator: DecisionTreeClassifier, start: int) -> Tensors:
    tree = estimator.tree_
    children = np.column_stack([tree.children_left, tree.children_right])
    children = np.where(children < 0, np.arange(tree.node_count)[:, None], children) + start
    # Rounded down, a threshold parts float32 values exactly as it did.
    nearest = tree.threshold.astype(np.float32)
    below = np.nextafter(nearest, np.float32(-np.inf))
    return {
        "roots": np.array([start], np.int32),
        "children": children.ravel().astype(np.int32),
        "tested": np.maximum(tree.feature, 0).astype(np.int32),
        "thresholds": np.where(nearest > tree.threshold, below, nearest),
        "answers": tree.value[:, 0].argmax(axis=1).astype(np.int32),
    }
