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

# Searching for the best split costs in proportion to the number of classes. Beyond this many,
# thresholds are drawn at random instead (extremely randomised trees).
_MANY_CLASSES = 128
_DEEPEST = 64
# Trees are grown a few at a time to save memory: scikit-learn counts every class at every node.
_GROWN_TOGETHER = 5


@dataclass(frozen=True)
class Forest(ClosedSetModel):
    """A random forest. A class's probability is its share of the trees' votes."""

    trees: int = 100
    gives_probabilities: ClassVar[bool] = True

    def check_parameters(self) -> None:
        require(1 <= self.trees <= 10000, "trees", self.trees, "from 1 to 10000")

    def learn(self, vectors: Array, truth: Array, seed: int) -> Tensors:
        """Grow the trees, and return all their nodes in flat arrays. A leaf is its own child."""
        kind = RandomForestClassifier if truth.max() < _MANY_CLASSES else ExtraTreesClassifier
        trees, depth, start = [], 1, 0
        for first in range(0, self.trees, _GROWN_TOGETHER):
            size = min(_GROWN_TOGETHER, self.trees - first)
            forest = kind(size, max_depth=_DEEPEST, bootstrap=True, random_state=seed + first)
            # scikit-learn warns when there are many classes for the number of samples.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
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
    """Return one tree's nodes as arrays, numbered from `start`."""
    tree = estimator.tree_
    children = np.column_stack([tree.children_left, tree.children_right])
    children = np.where(children < 0, np.arange(tree.node_count)[:, None], children) + start
    # A threshold that is rounded down splits float32 values exactly as the float64 one does.
    nearest = tree.threshold.astype(np.float32)
    below = np.nextafter(nearest, np.float32(-np.inf))
    return {
        "roots": np.array([start], np.int32),
        "children": children.ravel().astype(np.int32),
        "tested": np.maximum(tree.feature, 0).astype(np.int32),
        "thresholds": np.where(nearest > tree.threshold, below, nearest),
        "answers": tree.value[:, 0].argmax(axis=1).astype(np.int32),
    }
