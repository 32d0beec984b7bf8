"""The interface of an ensemble's members: each proposes values, and all score what was proposed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array

Input = TypeVar("Input", contravariant=True)


class Member(Protocol[Input]):
    """A value is the index of a class for a word, and a label for a field."""

    def propose(self, writings: Sequence[Input]) -> list[Array]:
        """Return the values that each writing may have. There may be none."""

    def score(self, writings: Sequence[Input], values: Sequence[Array]) -> list[Array]:
        """Return the distance from each writing to each of its values. NaN abstains."""


@dataclass(frozen=True)
class Scores:
    """What the members made of one writing."""

    values: Array
    """(values,)"""
    distances: Array
    """(members, values), with NaN where a member abstains or was not consulted."""
    fused: Array
    """(values,) in [0, 1]."""
    illegibility: float | None = None
    """For a word: the network's logit that it is crossed out or noise, if the recipe uses that."""
    misfits: Array | None = None
    """For a field: (members,) how much better each could explain the writing as something else."""


def proposals(members: Sequence[Member[Input]], writings: Sequence[Input]) -> list[Array]:
    """Return, for each writing, all the values that any member proposes."""
    return [union(own) for own in zip(*(x.propose(writings) for x in members), strict=True)]


def distances(
    members: Sequence[Member[Input]], writings: Sequence[Input], values: Sequence[Array]
) -> list[Array]:
    """Return, for each writing, the table (members, values) of its distances."""
    rows = (member.score(writings, values) for member in members)
    return [np.array(own, float) for own in zip(*rows, strict=True)]


def union(lists: Sequence[Array]) -> Array:
    """Return each value once, in the order of its first appearance."""
    filled = [each for each in lists if len(each)] or [lists[0]]
    if len(filled) == 1:
        return filled[0]
    return np.array(list(dict.fromkeys(np.concatenate(filled).tolist())), filled[0].dtype)
