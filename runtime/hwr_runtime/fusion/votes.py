"""Rules that count each member's first choice.

h is (members, classes) over the whole lexicon, and each rule returns (classes,).
"""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion import fixed

_TIE_BREAK = 1e-3  # of one whole vote


def choices(h: Array) -> Array:
    """Each member's first choice, or -1 if it abstains for all. The last axis is the classes."""
    evidence = np.nan_to_num(h, nan=-1)
    return np.where(evidence.max(axis=-1) < 0, -1, evidence.argmax(axis=-1))


def majority(h: Array) -> Array:
    """The share of the votes. The maximum rule breaks ties, and ranks the classes with none."""
    return weighted_vote(h, np.ones(len(h)))


def weighted_vote(h: Array, weights: Array) -> Array:
    chosen = choices(h)
    votes = np.bincount(chosen[chosen >= 0], weights[chosen >= 0], h.shape[1])
    share = votes / max(votes.sum(), 1e-30)
    return (share + _TIE_BREAK * fixed.maximum(h)) / (1 + _TIE_BREAK)
