"""From cleaned writing to a score for each class: sources, members, fusion."""

import numpy as np

from hwr_runtime.arrays import Array, Ink, Tensors
from hwr_runtime.bundle import FUSION, Bundle, member_part
from hwr_runtime.engine import Graph, GraphError
from hwr_runtime.schema import parse_json, require
from hwr_runtime.spec import FusionSpec
from hwr_runtime.stack import Stack, member_tensors, nearest_rows
from hwr_runtime.tensors import unpack_tensors


class Scorer:
    """A bundle, loaded and ready to run. Nothing in it changes after loading."""

    def __init__(self, bundle: Bundle) -> None:
        with bundle.blaming(FUSION):
            self.spec = parse_json(FusionSpec, bundle.read(FUSION))
        self.classes = bundle.manifest.classes
        class_tensors = [self._read_class(bundle, entry.part) for entry in self.classes]
        self.dm = np.stack([tensors["dm"] for tensors in class_tensors], axis=1)
        self.stacks: list[Stack] = []
        self._graphs: list[Graph] = []
        # One trial run, so that parts that do not fit together fail now and not on the belt.
        features = self.features(np.eye(16, dtype=np.float32))
        for index, member in enumerate(self.spec.members):
            with bundle.blaming(member_part(member.name)):
                self._graphs.append(Graph(bundle.read(member_part(member.name))))
                self.stacks.append(Stack([member_tensors(t, member.name) for t in class_tensors]))
                self.member_distances(index, features)

    def features(self, ink: Ink) -> Tensors:
        return {name: source(ink) for name, source in self.spec.sources.items()}

    def distances(self, features: Tensors) -> Array:
        """Returns (members, classes)."""
        return np.stack([self.member_distances(i, features) for i in range(len(self._graphs))])

    def member_distances(self, index: int, features: Tensors) -> Array:
        stack = self.stacks[index]
        if not stack.tensors:
            return np.full(len(self.classes), np.nan)
        inputs = {"features": features[self.spec.members[index].source], **stack.tensors}
        rows = self._graphs[index](inputs).get("distance")
        if rows is None or rows.shape != (stack.counts.sum(),):
            raise GraphError("it does not give one distance for each row")
        return nearest_rows(rows, stack.counts)

    def scores(self, ink: Ink) -> Array:
        """Returns (classes,) in [0, 1]."""
        return self.spec.fuse(self.distances(self.features(ink)), self.dm)

    def _read_class(self, bundle: Bundle, part: str) -> Tensors:
        with bundle.blaming(part):
            tensors = unpack_tensors(bundle.read(part))
            shape = np.shape(tensors.get("dm", ()))
            require(shape == (len(self.spec.members),), "dm", shape, "one value for each member")
        return tensors
