"""From cleaned writing to scores and confidence: sources, members, fusion."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime.arrays import Array, Ink, Tensors
from hwr_runtime.bundle import FUSION, TABLES, Bundle, member_part, network_part
from hwr_runtime.confidence import logistic
from hwr_runtime.engine import Graph, GraphError
from hwr_runtime.schema import SchemaError, parse_json, require
from hwr_runtime.sources import Extractor
from hwr_runtime.spec import FusionSpec
from hwr_runtime.stack import Stack, member_tensors, nearest_rows
from hwr_runtime.tensors import unpack_tensors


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
        class_tensors = [self._read_class(bundle, entry.part) for entry in self.classes]
        self.dm = np.stack([tensors["dm"] for tensors in class_tensors], axis=1)
        self.gains = np.stack([tensors["gain"] for tensors in class_tensors], axis=1)
        self.tolerances = np.concatenate([tensors["tolerance"] for tensors in class_tensors])
        networks = {}
        for name, source in self.spec.sources.items():
            if source.network:
                with bundle.blaming(network_part(name)):
                    networks[name] = Graph(bundle.read(network_part(name)))
        self.features = Extractor(self.spec.sources, networks)
        # One trial run, so that parts that do not fit together fail now and not on the belt.
        with bundle.blaming(FUSION):
            features = self.features(np.eye(16, dtype=np.float32))
            self.spec.require_features(features)
        self.stacks: list[Stack] = []
        self._graphs: list[Graph] = []
        for index, member in enumerate(self.spec.members):
            with bundle.blaming(member_part(member.name)):
                self._graphs.append(Graph(bundle.read(member_part(member.name))))
                self.stacks.append(Stack([member_tensors(t, member.name) for t in class_tensors]))
                self.distances(index, features, np.arange(len(self.classes)))
        self.tables: Tensors = {}
        if self.spec.fusion.rule.is_trained:
            with bundle.blaming(TABLES):
                self._load_tables(bundle.read(TABLES))

    def read(self, ink: Ink, top: int = 1, allowed: Array | None = None) -> Reading:
        """Score the shortlist. It has the `top` nearest allowed classes, and all their rivals."""
        features, classes = self.features(ink), np.arange(len(self.classes))
        known = {}
        if (shortlist := self.spec.shortlist) and len(classes) > shortlist.size:
            index = self.spec.member_names.index(shortlist.member)
            distances, size = self.distances(index, features, classes), max(shortlist.size, top)
            classes = nearest(distances, size)
            if allowed is not None:
                classes = np.union1d(classes, allowed[nearest(distances[allowed], size)])
            known[index] = distances[classes]
        matrix = np.stack(
            [
                known[index] if index in known else self.distances(index, features, classes)
                for index in range(len(self.stacks))
            ]
        )
        scores = self.spec.fuse(matrix, self.dm[:, classes], self.tables)
        return Reading(features, classes, matrix, scores)

    def distances(self, member: int, features: Tensors, classes: Array) -> Array:
        """One member's distance to each of some classes, given as rising indices."""
        inputs = {"features": features[self.spec.members[member].source]}
        if self.spec.members[member].closed:
            return self._run(member, inputs, len(self.classes))[classes].astype(np.float64)
        tensors, counts = self.stacks[member].select(classes)
        if not counts.any():
            return np.full(len(classes), np.nan)
        rows = self._run(member, inputs | tensors, counts.sum())
        return nearest_rows(rows, counts) * self.gains[member, classes]

    def judge(self, reading: Reading, answer: int) -> tuple[float, bool]:
        """The confidence in one of a reading's listed classes, and whether it is accepted."""
        index, rules = reading.classes[answer], self.spec.confidence
        entry = self.classes[index]
        distances = reading.distances[:, answer]
        cues = self.spec.cues(reading.scores, answer, distances, self.dm[:, index], entry.samples)
        calibration = rules.of(entry.enrolled)
        confidence = float(logistic(cues @ self.spec.weights(calibration)))
        if rules.spoilt:
            confidence *= float(
                logistic(self.tolerances[index] - reading.features[rules.spoilt].max())
            )
        return confidence, confidence >= calibration.threshold

    def _run(self, member: int, inputs: Tensors, count: int) -> Array:
        rows = self._graphs[member](inputs).get("distance")
        if rows is None or rows.shape != (count,):
            raise GraphError("it does not give one distance for each row")
        return rows

    def _load_tables(self, data: bytes) -> None:
        self.tables = unpack_tensors(data)
        falling = np.broadcast_to(np.linspace(1, 0, len(self.classes)), self.dm.shape)
        try:
            (self.spec.fuse(falling, self.dm, self.tables)).reshape(len(self.classes))
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise SchemaError("they do not fit the members and the classes") from error

    def _read_class(self, bundle: Bundle, part: str) -> Tensors:
        members = len(self.spec.members)
        with bundle.blaming(part):
            tensors = unpack_tensors(bundle.read(part))
            for name, size in (("dm", members), ("gain", members), ("tolerance", 1)):
                shape = np.shape(tensors.get(name, ()))
                require(shape == (size,), f"the shape of {name}", shape, f"({size},)")
        return tensors


def nearest(distances: Array, count: int) -> Array:
    """The rising indices of the `count` smallest."""
    return np.sort(np.argpartition(distances, min(count, len(distances)) - 1)[:count])
