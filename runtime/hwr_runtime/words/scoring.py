"""Scores cleaned writing: features, then the shortlist, the members' distances and their fusion."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime._internal.limits import MAX_VALUE
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.decision.members import Scores, distances, proposals
from hwr_runtime.features.sources import Extractor
from hwr_runtime.words.class_files import ClassTensors
from hwr_runtime.words.judge import Judge
from hwr_runtime.words.lookalikes import Joining
from hwr_runtime.words.members import (
    ClosedSetDistances,
    Distances,
    MemberModel,
    OneClassDistances,
    WordMember,
)
from hwr_runtime.words.shortlist import Centres, shortlisted
from hwr_runtime.words.spec import FusionSpec


@dataclass(frozen=True)
class Measurements:
    """What the members measured on some images, before fusion. Each list has one item an image."""

    shortlists: list[Array]
    """(listed,) rising indices into the lexicon."""
    distances: list[Array]
    """(members, listed)"""
    illegibility: list[float | None]
    """See `Scores.illegibility`."""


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
    joining: Joining = "same-codes"


class Scorer:
    """Scores images against one lexicon. It never changes, so threads may share it."""

    def __init__(self, model: WordModel) -> None:
        """Raises SchemaError if the shortlist's member has no class means."""
        self.model, self.spec, self.classes = model, model.spec, model.classes
        tensors = model.tensors
        self.judge = Judge(self.spec, self.classes, tensors.dm, tensors.tolerances, model.joining)
        self.all_classes = np.arange(len(self.classes))
        self.members: list[Distances] = [
            ClosedSetDistances(run, len(self.classes))
            if member.closed
            else OneClassDistances(run, stack, gains)
            for member, run, stack, gains in zip(
                self.spec.members, model.members, tensors.stacks, tensors.gains, strict=True
            )
        ]
        self._ensemble = [*map(WordMember, (x.source for x in self.spec.members), self.members)]
        picker = self.spec.shortlist.member if self.spec.shortlist else self.spec.member_names[0]
        self._picker = self._ensemble[self.spec.member_names.index(picker)]
        self._searches = self._shortlist_searches()
        self._consults = self._consultations()

    def read(
        self,
        inks: Sequence[Ink],
        top: int = 1,
        allowed: Array | None = None,
        thorough: bool = False,
    ) -> list[Scores]:
        """Run `score` and then `consult`."""
        return self.consult(inks, self.score(inks, top, allowed), thorough)

    def score(self, inks: Sequence[Ink], top: int, allowed: Array | None) -> list[Scores]:
        """Score each image against its shortlist, with the cheap members.

        A shortlist holds at least the `top` nearest of the `allowed` classes, and the nearest of
        the whole lexicon as their rivals.
        """
        cheap = self._consults[0]
        found = self.measure(cheap.extractor.each(inks), top, allowed, cheap.rows)
        lists, tables, dm = found.shortlists, found.distances, self.model.tensors.dm
        fused = self.spec.fuse_each(lists, tables, dm, self.model.tables)
        return list(map(Scores, lists, tables, fused, found.illegibility))

    def consult(
        self, inks: Sequence[Ink], scores: Sequence[Scores], thorough: bool
    ) -> list[Scores]:
        """Add the costly members where the cheap ones are unsure, or if `thorough` everywhere."""
        costly, scores = self._consults[1], list(scores)
        unsure = [
            image
            for image, own in enumerate(scores if costly.rows else ())
            if costly.classes[own.values].any() and (thorough or not self.spec.is_sure(own.fused))
        ]
        features = costly.extractor.each([inks[image] for image in unsure]) if unsure else []
        for image, described in zip(unsure, features, strict=True):
            own = scores[image]
            self._fill([table := own.distances.copy()], costly.rows, [described], [own.values])
            fused = self.spec.fuse(table, self.model.tensors.dm.take(own.values, 1))
            scores[image] = replace(own, distances=table, fused=fused)
        return scores

    def measure(
        self,
        features: Sequence[Tensors],
        top: int = 1,
        allowed: Array | None = None,
        rows: Sequence[int] | None = None,
    ) -> Measurements:
        """Shortlist each image, and measure the distances to those classes.

        `rows` are the members to consult, by default all.
        """
        shortlist = partial(self._shortlist, top=top, allowed=allowed)
        shortlists = proposals([replace(self._picker, shortlist=shortlist)], features)
        tables = [np.full((len(self.members), len(each)), np.nan) for each in shortlists]
        self._fill(tables, range(len(self.members)) if rows is None else rows, features, shortlists)
        name = self.spec.confidence.spoilt
        illegibility = [each[name].max() if name else None for each in features]
        return Measurements(shortlists, tables, illegibility)

    def _shortlist(self, features: Tensors, top: int, allowed: Array | None) -> Array:
        if not (shortlist := self.spec.shortlist):
            return self.all_classes
        length = max(shortlist.length(len(self.classes)), top)
        if length >= len(self.classes):
            return self.all_classes
        vector = features[self.spec.member(shortlist.member).source]
        rivals = shortlisted(self._searches, vector, length, None)
        if allowed is None:
            return rivals
        return np.union1d(rivals, shortlisted(self._searches, vector, length, allowed))

    def _fill(
        self,
        tables: Sequence[Array],
        rows: Sequence[int],
        features: Sequence[Tensors],
        shortlists: Sequence[Array],
    ) -> None:
        """Put some members' distances into each image's table (members, listed)."""
        members = [self._ensemble[row] for row in rows]
        for table, found in zip(tables, distances(members, features, shortlists), strict=False):
            table[list(rows)] = found
        for table in tables:  # so that the scores stay finite whatever a graph gives
            np.minimum(np.maximum(table, 0, out=table), MAX_VALUE, out=table)

    def _shortlist_searches(self) -> list[Centres]:
        names = self.spec.shortlist.members if self.spec.shortlist else []
        rows, tensors = [*map(self.spec.member_names.index, names)], self.model.tensors
        if rows and not self._classes_with(rows).all():
            raise SchemaError("a shortlist's member needs a mean or prototypes for every class")
        stacks = [(tensors.stacks[row], tensors.gains[row]) for row in rows]
        return [Centres(stack, gains) for stack, gains in stacks if stack.tensors]

    def _consultations(self) -> tuple["_Consultation", "_Consultation"]:
        """Divide the members that have any class into those consulted always and the costly."""
        spec, found = self.spec, []
        for is_costly in (False, True):
            rows = [
                row
                for row, member in enumerate(spec.members)
                if spec.costly[row] == is_costly
                and (member.closed or self._classes_with([row]).any())
            ]
            names = [spec.members[row].source for row in rows]
            names += [] if is_costly else filter(None, [spec.confidence.spoilt])
            found.append(
                _Consultation(rows, self.model.extractor.only(names), self._classes_with(rows))
            )
        return found[0], found[1]

    def _classes_with(self, rows: Iterable[int]) -> Array:
        """Return the mask (classes,) of those that have tensors for any of these members."""
        counts = (self.model.tensors.stacks[row].counts for row in rows)
        return sum(counts, np.zeros(len(self.classes), int)) > 0


@dataclass(frozen=True)
class _Consultation:
    """Some members that are consulted together."""

    rows: Sequence[int]
    extractor: Extractor
    """Of the features that they read."""
    classes: Array
    """(classes,) whether any of them has a model of each."""
