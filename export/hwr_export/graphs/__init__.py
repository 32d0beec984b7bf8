"""Converts members to ONNX. One-class and closed-set members share the `MemberGraph` interface."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import onnx

from hwr_export.graphs.closed_set import convert_closed
from hwr_export.graphs.one_class import convert, embed_classes
from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.stack import Stack
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder

_SQUARE_TOLERANCE = 1e-3  # relative, on a one-class member's squared distances
_SCORE_TOLERANCE = 5e-3  # absolute, on a closed-set member's scores


@dataclass(frozen=True)
class MemberGraph(ABC):
    """Builds one member's graph, and knows how closely it must match its numpy twin.

    The twin is the trainer's own implementation of the member.
    """

    member: RecipeMember

    @abstractmethod
    def build(self, folder: ModelFolder, model: Model) -> onnx.ModelProto:
        """Return the graph that goes into a bundle."""

    @abstractmethod
    def make_standalone(self, graph: onnx.GraphProto, stack: Stack, gains: Array) -> bool:
        """Change the graph in place so that it needs no class files.

        Returns False if the member abstains for every class, and so has no use.
        """

    @abstractmethod
    def agrees(self, actual: Array, expected: Array) -> bool:
        """Whether the graph's distances are the twin's, but for rounding."""


def graph_for(member: RecipeMember) -> MemberGraph:
    return _ClosedSetGraph(member) if member.closed else _OneClassGraph(member)


class _OneClassGraph(MemberGraph):
    def build(self, folder: ModelFolder, model: Model) -> onnx.ModelProto:
        return convert(self.member.classifier)

    def make_standalone(self, graph: onnx.GraphProto, stack: Stack, gains: Array) -> bool:
        if stack.tensors:
            embed_classes(graph, stack, gains)
        return bool(stack.tensors)

    def agrees(self, actual: Array, expected: Array) -> bool:
        """Compare the squared distances, since a square root magnifies float32 rounding near 0.

        NaN is an abstention, and must be one on both sides.
        """
        squares = np.copysign(np.square(actual), actual), np.square(expected)
        slack = _SQUARE_TOLERANCE * np.nan_to_num(squares[1]).mean() + 1e-6
        return np.allclose(*squares, rtol=_SQUARE_TOLERANCE, atol=slack, equal_nan=True)


class _ClosedSetGraph(MemberGraph):
    def build(self, folder: ModelFolder, model: Model) -> onnx.ModelProto:
        tensors = folder.read_tensors(model.members[self.member.name])
        return convert_closed(self.member, tensors, len(model.classes))

    def make_standalone(self, graph: onnx.GraphProto, stack: Stack, gains: Array) -> bool:
        return True  # it holds its classes already

    def agrees(self, actual: Array, expected: Array) -> bool:
        """Compare the scores, exp(-distance), which sum to about 1."""
        return np.allclose(np.exp(-actual), np.exp(-expected), rtol=0, atol=_SCORE_TOLERANCE)
