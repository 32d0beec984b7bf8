"""Voting rules, which count each member's first choice.

h is the evidence (members, classes) over the whole lexicon, and each rule returns (classes,).
"""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion import fixed

_TIE_BREAK = 1e-3  # the weight of the maximum rule, where all the votes together weigh 1


def choices(h: Array) -> Array:
    """Return each member's first choice along the last axis, or -1 if it abstains for all."""
    evidence = np.nan_to_num(h, nan=-1)
    return np.where(evidence.max(axis=-1) < 0, -1, evidence.argmax(axis=-1))


def majority(h: Array) -> Array:
    """Return each class's share of the votes.

    The maximum rule breaks ties, and ranks the classes that have no vote.
    """
    return weighted_vote(h, np.ones(len(h)))


def weighted_vote(h: Array, weights: Array) -> Array:
    """Return each class's share of the votes, weighted by `weights` (members,). See `majority`."""
    chosen = choices(h)
    votes = np.bincount(chosen[chosen >= 0], weights[chosen >= 0], h.shape[1])
    share = votes / max(votes.sum(), 1e-30)
    return (share + _TIE_BREAK * fixed.maximum(h)) / (1 + _TIE_BREAK)
