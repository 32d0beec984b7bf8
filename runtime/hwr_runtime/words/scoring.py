"""Scores cleaned writing: features, then the shortlist, the members' distances and their fusion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime._internal.limits import MAX_VALUE
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.features.sources import Extractor
from hwr_runtime.words.class_files import ClassTensors
from hwr_runtime.words.decision import Judge, Reading
from hwr_runtime.words.lookalikes import Joining
from hwr_runtime.words.members import ClosedSetDistances, Distances, MemberModel, OneClassDistances
from hwr_runtime.words.shortlist import Centres, nearest
from hwr_runtime.words.spec import FusionSpec


@dataclass(frozen=True)
class Measurements:
    """What the members measured on some images, before fusion. Each list has one item an image."""

    shortlists: list[Array]
    """(listed,) rising indices into the lexicon."""
    distances: list[Array]
    """(members, listed)"""
    illegibility: list[float | None]
    """See `Reading.illegibility`."""


@dataclass(frozen=True, kw_only=True)
class WordModel:
    """The parts that a `Scorer` is made of."""

    spec: FusionSpec
    classes: Sequence[ClassEntry]
    tensors: ClassTensors
    extractor: Extractor
    members: Sequence[MemberModel]
    tables: Tensors
    """A trained combiner's tables. Empty for other rules."""
    id: str | None = None
    """The bundle's model id. A model that has not been exported has none."""
    joining: Joining = "same-codes"


class Scorer:
    """Scores images against one lexicon. It never changes, so threads may share it."""

    def __init__(self, model: WordModel) -> None:
        """Raises SchemaError if the shortlist's member has no class means."""
        self.model, self.spec, self.classes = model, model.spec, model.classes
        tensors = model.tensors
        self.judge = Judge(
            self.spec, self.classes, tensors.dm, tensors.tolerances, model.id, model.joining
        )
        self.all_classes = np.arange(len(self.classes))
        self.members: list[Distances] = [
            ClosedSetDistances(run, len(self.classes))
            if member.closed
            else OneClassDistances(run, stack, gains)
            for member, run, stack, gains in zip(
                self.spec.members, model.members, tensors.stacks, tensors.gains, strict=True
            )
        ]
        self._centres: tuple[str, Centres] | None = None
        if self.spec.shortlist:
            index = self.spec.member_names.index(self.spec.shortlist.member)
            centres = Centres(tensors.stacks[index], tensors.gains[index])
            self._centres = self.spec.members[index].source, centres

    def read(
        self, inks: Sequence[Ink], top: int = 1, allowed: Array | None = None
    ) -> list[Reading]:
        """Score each image against its shortlist.

        A shortlist holds at least the `top` nearest of the `allowed` classes, and the nearest of
        the whole lexicon as their rivals.
        """
        found = self.measure(self.model.extractor.each(inks), top, allowed)
        scores = self.spec.fuse_each(
            found.shortlists, found.distances, self.model.tensors.dm, self.model.tables
        )
        return list(map(Reading, found.shortlists, found.distances, scores, found.illegibility))

    def measure(
        self, features: Sequence[Tensors], top: int = 1, allowed: Array | None = None
    ) -> Measurements:
        """Shortlist each image, and measure every member's distances to those classes."""
        shortlists = [self._shortlist(each, top, allowed) for each in features]
        by_member = [self._distances(row, features, shortlists) for row in range(len(self.members))]
        # Clipped, so that the scores stay finite whatever a graph gives.
        tables = [np.array(rows, float).clip(0, MAX_VALUE) for rows in zip(*by_member, strict=True)]
        name = self.spec.confidence.spoilt
        illegibility = [each[name].max() if name else None for each in features]
        return Measurements(shortlists, tables, illegibility)

    def _shortlist(self, features: Tensors, top: int, allowed: Array | None) -> Array:
        if not (self.spec.shortlist and self._centres):
            return self.all_classes
        length = max(self.spec.shortlist.length(len(self.classes)), top)
        if length >= len(self.classes):
            return self.all_classes
        source, centres = self._centres
        distances = centres.distances(features[source])
        if allowed is None:
            return nearest(distances, length)
        return np.union1d(nearest(distances, length), allowed[nearest(distances[allowed], length)])

    def _distances(
        self, row: int, features: Sequence[Tensors], shortlists: Sequence[Array]
    ) -> list[Array]:
        """One member's distances for each image. Without shortlists, all go in one call."""
        member, inputs = self.members[row], [x[self.spec.members[row].source] for x in features]
        if inputs and shortlists[0] is self.all_classes:
            return list(member(inputs, self.all_classes))
        return [member([x], classes)[0] for x, classes in zip(inputs, shortlists, strict=True)]
