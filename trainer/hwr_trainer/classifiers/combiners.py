"""Learns the tables of the trained combiners in `hwr_runtime.fusion.trained`."""

from collections.abc import Callable

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.fusion.votes import choices
from hwr_runtime.words.spec import FusionSpec


def learn_tables(spec: FusionSpec, distances: Array, truth: Array) -> Tensors:
    """Return the tables of the spec's combiner, or none if it is not a trained one.

    distances: (members, samples, classes). They must be out of fold: on its own training samples an
    SVM makes no mistakes to learn from.
    """
    if not spec.fusion.rule.is_trained:
        return {}
    evidence = np.exp(distances / -spec.scales[:, None, None].astype(np.float32))
    return _LEARNERS[spec.fusion.operator](evidence, truth)


def _confusions(h: Array, truth: Array) -> Tensors:
    """Count each member's confusions (members, choice, true class), for naive Bayes."""
    members, _, classes = h.shape
    confusions = np.zeros((members, classes, classes), np.int32)
    for own, evidence in zip(confusions, h, strict=True):
        chosen = choices(evidence)
        np.add.at(own, (chosen[chosen >= 0], truth[chosen >= 0]), 1)
    samples = np.bincount(truth, minlength=classes).astype(np.int32)
    return {"confusions": confusions, "samples": samples}


def _templates(h: Array, truth: Array) -> Tensors:
    """Average the evidence `h` over each class's samples, giving its decision template."""
    members, _, classes = h.shape
    templates = np.tile(np.eye(classes, dtype=np.float32), (members, 1, 1))
    known = np.unique(truth)
    for index in known:
        templates[:, index] = np.nan_to_num(h[:, truth == index]).mean(axis=1)
    # A class with no held-out sample gets the mean evidence for a right class and for wrong ones.
    for own in templates if 0 < len(known) < classes else ():
        right = own[known, known].mean()
        rest = (own[known].sum(axis=1).mean() - right) / (classes - 1)
        others = np.setdiff1d(np.arange(classes), known)
        own[others] = rest + (right - rest) * own[others]
    return {"templates": templates, "lengths": np.square(templates).sum(axis=2)}


def _cells(h: Array, truth: Array) -> Tensors:
    """Count the true classes behind each combination of choices (behaviour-knowledge space)."""
    seen = np.column_stack([*map(choices, h), truth]).astype(np.int32)
    entries, counts = np.unique(seen, axis=0, return_counts=True)
    return {"cells": entries[:, :-1], "classes": entries[:, -1], "counts": counts.astype(np.int32)}


_LEARNERS: dict[str, Callable[[Array, Array], Tensors]] = {
    "naive-bayes": _confusions,
    "decision-templates": _templates,
    "dempster-shafer": _templates,
    "bks": _cells,
}
