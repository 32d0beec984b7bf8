"""Chooses an ensemble's members from a pool, by their accuracy or diversity in validation."""

from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.fitting.closed_set.diversity import likeness
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.recipes.options import Selection


def select(selection: Selection, members: Sequence[RecipeMember], hits: Array) -> list[int]:
    """Return the indices of the members to keep, in the order in which they were chosen.

    hits: (members, samples), whether each member was right on each sample.
    """
    ranked = np.argsort(-hits.sum(axis=1), kind="stable").tolist()
    if selection.by == "source":
        best = {members[index].source: index for index in reversed(ranked)}
        return [i for i in ranked if i in best.values() or members[i].source in selection.keep]
    if selection.by == "accuracy" or not hits.size:
        return ranked[: selection.size]
    # The progressive algorithm: the best member, then whichever makes the set most diverse.
    chosen = ranked[:1]
    while len(chosen) < min(selection.size, len(members)):
        others = (index for index in ranked if index not in chosen)
        chosen.append(min(others, key=lambda i: likeness(selection.by, hits[[*chosen, i]])))
    return chosen
