"""Fuses the distances of a field's members into probabilities, by a rule from `fusion`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import TableError, require
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_runtime.fusion.interacting import is_monotone


@dataclass(frozen=True)
class Fuser:
    """A field's rule, with its members' weights."""

    fusion: FieldFusion
    densities: Array
    """(members,)"""
    interactions: Array
    """(members, members), symmetric."""

    @classmethod
    def of(cls, fusion: FieldFusion, members: Sequence[FieldMember]) -> Self:
        """Raises SchemaError if the members' measure is not a fuzzy measure."""
        names = [member.name for member in members]
        for row, member in enumerate(members):
            for name in member.interactions or ():
                key = f"a key of members[{row}].interactions"
                require(name in names[:row], key, name, "an earlier member's name")
        pairs = np.array([[(x.interactions or {}).get(y, 0.0) for y in names] for x in members])
        fuser = cls(fusion, np.array([member.density for member in members]), pairs + pairs.T)
        if not is_monotone(fuser.densities, fuser.interactions):
            raise TableError(
                "the sizes of a member's interactions may sum to at most twice its density"
            )
        return fuser

    def logits(self, distances: Array, misfits: Array) -> Array:
        """Return the log probabilities (values,), but for a constant.

        distances: (members, values), with NaN where a member abstains.
        misfits: (members, values) or (members, 1), which dynamic densities fall with.
        Where all the others abstain, the first member's own opinion stands.
        """
        fusion, d = self.fusion, distances / self.fusion.scale
        fused = fusion.rule(d, d - misfits, self.densities, None, self.interactions)
        # Members that abstain take their share of the certainty with them.
        voting = self.densities @ ~np.isnan(d) / self.densities.sum()
        logits = np.log(fused.clip(1e-300)) * fusion.scale * fusion.sharpness * voting
        return np.where(np.isnan(d[1:]).all(axis=0), -distances[0], logits)

    def __call__(self, distances: Array, misfits: Array) -> Array:
        """Return one writing's probabilities (values,). `misfits` is (members,)."""
        logits = self.logits(distances, misfits[:, None])
        return np.exp(logits - np.logaddexp.reduce(logits))
