"""From cleaned writing to scores and confidence: sources, shortlist, members, fusion."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime._internal.limits import MAX_VALUE
from hwr_runtime._internal.schema import SchemaError, parse_json, require
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.bundle.manifest import FUSION, TABLES, member_part, network_part, projection_part
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.bundle.tensors import unpack_tensors
from hwr_runtime.features.sources import Extractor, read_projection
from hwr_runtime.words.class_files import read_class_files
from hwr_runtime.words.shortlist import Centres, nearest
from hwr_runtime.words.spec import FusionSpec

_TRIED_AT_ONCE, _FUSED_AT_ONCE = 256, 10_000  # classes


@dataclass(frozen=True)
class Reading:
    """What the members made of one image, for the classes on its shortlist."""

    features: Tensors
    classes: Array
    """(listed,) rising indices into the lexicon."""
    distances: Array
    """(members, listed)"""
    scores: Array
    """(listed,) in [0, 1]."""


class Scorer:
    """A bundle, loaded and ready to run. Nothing in it changes after loading."""

    def __init__(self, bundle: Bundle) -> None:
        with bundle.blaming(FUSION):
            self.spec = parse_json(FusionSpec, bundle.read(FUSION))
        self.model, self.classes = bundle.model, bundle.manifest.classes
        self.tensors = read_class_files(bundle, self.spec.member_names)
        self.features = _extractor(bundle, self.spec)
        self._all = np.arange(len(self.classes))
        # One trial run, so that parts that do not fit together fail now and not on the belt.
        with bundle.blaming(FUSION):
            features = self.features(np.eye(16, dtype=np.float32))
            self.spec.require_features(features)
        self._graphs: list[Graph] = []
        for index, member in enumerate(self.spec.members):
            with bundle.blaming(member_part(member.name)):
                self._graphs.append(Graph(bundle.read(member_part(member.name))))
                self._try_member(index, features)
        self._centres: tuple[str, Centres] | None = None
        if self.spec.shortlist:
            index = self.spec.member_names.index(self.spec.shortlist.member)
            with bundle.blaming(FUSION):
                centres = Centres(self.tensors.stacks[index], self.tensors.gains[index])
                self._centres = self.spec.members[index].source, centres
        self.tables: Tensors = {}
        if self.spec.fusion.rule.is_trained:
            with bundle.blaming(TABLES):
                self._load_tables(bundle.read(TABLES))

    def read(
        self, inks: Sequence[Ink], top: int = 1, allowed: Array | None = None
    ) -> list[Reading]:
        """Score each shortlist. It has the `top` nearest allowed classes, and all their rivals."""
        features = self.features.each(inks)
        shortlists = [self._shortlisted(each, top, allowed) for each in features]
        members = [
            list(map(partial(self.distances, member), features, shortlists))
            for member in range(len(self._graphs))
        ]
        # Whatever a graph gives, the scores stay numbers.
        matrices = [np.array(rows, float).clip(0, MAX_VALUE) for rows in zip(*members, strict=True)]
        return list(map(Reading, features, shortlists, matrices, self._fused(shortlists, matrices)))

    def distances(self, member: int, features: Tensors, classes: Array) -> Array:
        """One member's distance to each of some classes, given as rising indices."""
        inputs = {"features": features[self.spec.members[member].source]}
        if self.spec.members[member].closed:
            return self._run(member, inputs, len(self.classes))[classes]
        stack = self.tensors.stacks[member]
        tensors, count = stack.select(classes)
        rows = self._run(member, inputs | tensors, count) if count else np.zeros(0)
        return stack.nearest_rows(rows, classes) * self.tensors.gains[member].take(classes)

    def judge(self, reading: Reading, answer: int) -> tuple[float, bool]:
        """The confidence in one of a reading's listed classes, and whether it is accepted."""
        index, spoilt = reading.classes[answer], self.spec.confidence.spoilt
        entry, dm = self.classes[index], self.tensors.dm[:, index]
        cues = self.spec.cues(
            reading.scores, answer, reading.distances[:, answer], dm, entry.samples
        )
        margin = self.tensors.tolerances[index] - reading.features[spoilt].max() if spoilt else None
        return self.spec.judge(cues, entry.enrolled, margin)

    def _shortlisted(self, features: Tensors, top: int, allowed: Array | None) -> Array:
        if not (self.spec.shortlist and self._centres):
            return self._all
        length = max(self.spec.shortlist.length(len(self.classes)), top)
        if length >= len(self.classes):
            return self._all
        source, centres = self._centres
        distances = centres.distances(features[source])
        if allowed is None:
            return nearest(distances, length)
        return np.union1d(nearest(distances, length), allowed[nearest(distances[allowed], length)])

    def _fused(self, shortlists: list[Array], matrices: list[Array]) -> list[Array]:
        """A rule that scores each class by itself can take several images' lists as one."""

        def fuse(classes: Array, distances: Array) -> Array:
            return self.spec.fuse(distances, self.tensors.dm.take(classes, 1), self.tables)

        ends = list(accumulate(map(len, shortlists)))
        if len(ends) < 2 or ends[-1] > _FUSED_AT_ONCE or self.spec.fusion.compares:
            return list(map(fuse, shortlists, matrices))
        return np.split(fuse(np.hstack(shortlists), np.hstack(matrices)), ends[:-1])

    def _run(self, member: int, inputs: Tensors, count: int) -> Array:
        rows = self._graphs[member](inputs).get("distance")
        if rows is None or rows.shape != (count,):
            raise GraphError("it does not give one distance for each row")
        return rows

    def _try_member(self, member: int, features: Tensors) -> None:
        """All rows have one shape, so a graph can fail on others only by an index in them."""
        stack = self.tensors.stacks[member]
        has_indices = any(array.dtype == np.int32 for array in stack.tensors.values())
        classes = np.flatnonzero(stack.counts) if stack.tensors else self._all[:1]
        for start in range(0, len(classes) if has_indices else 1, _TRIED_AT_ONCE):
            self.distances(member, features, classes[start : start + _TRIED_AT_ONCE])

    def _load_tables(self, data: bytes) -> None:
        self.tables, dm = unpack_tensors(data), self.tensors.dm
        falling = np.broadcast_to(np.linspace(1, 0, len(self.classes)), dm.shape)
        for name, table in self.tables.items():
            is_sound = table.min(initial=0) >= -1 and table.max(initial=0) <= MAX_VALUE
            require(bool(is_sound), name, "beyond that", "counts, choices or scores")
        try:
            with np.errstate(invalid="raise", over="raise", divide="raise"):
                self.spec.fuse(falling, dm, self.tables).reshape(len(self.classes))
        except (FloatingPointError, KeyError, IndexError, TypeError, ValueError) as error:
            raise SchemaError("they do not fit the members and the classes") from error


def _extractor(bundle: Bundle, spec: FusionSpec) -> Extractor:
    networks, projections, read_once = {}, {}, cache(read_projection)  # sources may share one
    for name, source in spec.sources.items():
        if source.network:
            with bundle.blaming(network_part(name)):
                networks[name] = Graph(bundle.read(network_part(name)))
        if source.projection:
            with bundle.blaming(projection_part(name)):
                projections[name] = read_once(bundle.read(projection_part(name)))
    return Extractor(spec.sources, networks, projections)
