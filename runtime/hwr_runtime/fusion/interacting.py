"""The Choquet integral over a 2-additive fuzzy measure (Grabisch, 1997), which can be learnt.

The measure gives each member an importance, its Shapley value, and each pair an interaction. A
negative one makes the pair redundant, so that the higher evidence of the two counts more. A
positive one makes them complementary, so that both must agree.
"""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion.fixed import average

_NEGLIGIBLE = 1e-30


def learnt_choquet(h: Array, importances: Array, interactions: Array | None) -> Array:
    """Return the integral (classes,) of the evidence h (members, classes), NaN where one abstains.

    importances: (members,). interactions: (members, members), symmetric. The members that vote
    share the importance of those that do not.
    """
    is_voting = h == h
    total, mass = importances @ np.where(is_voting, h, 0), importances @ is_voting
    if interactions is not None:
        apart = np.fmax(h[:, None] - h, 0).reshape(interactions.size, -1)  # each pair once
        total -= 0.5 * (interactions.ravel() @ apart)
    if mass.min(initial=1) < _NEGLIGIBLE:  # voters with no importance count equally
        return np.where(mass < _NEGLIGIBLE, average(h), total.clip(0) / mass.clip(_NEGLIGIBLE))
    return np.maximum(total, 0) / mass


def is_monotone(importances: Array, interactions: Array) -> bool:
    """Whether more evidence from a member can never lower the integral."""
    return bool((np.abs(interactions).sum(axis=1) / 2 <= importances + 1e-9).all())
