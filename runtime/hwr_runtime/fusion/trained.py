"""Combiners with tables that were learnt from the members' out-of-fold outputs.

They follow Kuncheva's "Combining Pattern Classifiers". h is the evidence (members, classes) over
the whole lexicon, and each returns (classes,).
"""

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.fusion.votes import choices, weighted_vote

_PRIOR_SAMPLES = 16  # pseudo-samples a class; chosen by cross-validation on the training words


def naive_bayes(h: Array, tables: Tensors) -> Array:
    """Return each class's posterior, assuming that the members' first choices are independent.

    The tables are the counts `confusions` (members, choice, true class) and `samples` (classes,).
    They are smoothed with pseudo-samples of each class, on which a member has its overall accuracy
    and spreads its errors evenly. Otherwise one unseen mistake would veto a class.
    """
    chosen, samples = choices(h), tables["samples"].astype(np.float64)
    voters, classes = np.flatnonzero(chosen >= 0), h.shape[1]
    right = np.trace(tables["confusions"], axis1=1, axis2=2)[voters, None]
    accuracy = (right + 2) / (samples.sum() + 3)  # with no sample, still better than chance
    is_chosen = chosen[voters, None] == np.arange(classes)
    usual = np.where(is_chosen, accuracy, (1 - accuracy) / max(classes - 1, 1))
    counts = tables["confusions"][voters, chosen[voters]]
    likelihoods = (counts + _PRIOR_SAMPLES * usual) / (samples + _PRIOR_SAMPLES)
    return _normalised(np.log(samples + 1) + np.log(likelihoods).sum(axis=0))


def decision_templates(h: Array, tables: Tensors) -> Array:
    """Score each class by the squared Euclidean distance from h to its mean decision profile."""
    return 1 / (1 + _template_distances(h, tables).sum(axis=0))


def dempster_shafer(h: Array, tables: Tensors) -> Array:
    """Combine beliefs by Rogova's rule. A member's belief comes from its nearness to a template."""
    nearness = 1 / (1 + _template_distances(h, tables))
    phi = np.minimum(nearness / nearness.sum(axis=1, keepdims=True), 1 - 1e-12)
    no_other = (1 - phi).prod(axis=1, keepdims=True) / (1 - phi)
    return _normalised(np.log(phi * no_other / (1 - phi * (1 - no_other))).sum(axis=0))


def behaviour_knowledge(h: Array, weights: Array, tables: Tensors) -> Array:
    """Score each class by how often it was the truth when the members made these same choices.

    This is the behaviour-knowledge space (BKS). The weighted vote counts as one more sample, so it
    decides in the many cells that are empty. The tables are `cells` (entries, members), which holds
    the choices, and `classes` and `counts`, both (entries,).
    """
    here = (tables["cells"] == choices(h)).all(axis=1)
    seen = np.bincount(tables["classes"][here], tables["counts"][here], h.shape[1])
    return (seen + weighted_vote(h, weights)) / (seen.sum() + 1)


def _template_distances(h: Array, tables: Tensors) -> Array:
    """Return the squared distances (members, classes) from h to each class's template.

    The tables are `templates` (members, true class, classes) and their squared `lengths`.
    """
    profile = np.nan_to_num(h).astype(np.float32)
    products = (tables["templates"] @ profile[:, :, None])[:, :, 0].astype(np.float64)
    return np.maximum(tables["lengths"] - 2 * products + np.square(profile).sum(1)[:, None], 0)


def _normalised(logarithms: Array) -> Array:
    odds = np.exp(logarithms - logarithms.max())
    return odds / odds.sum()
