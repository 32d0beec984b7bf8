"""A grammar: a finite-state automaton over characters, whose arcs add up to a whole number."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors

START, FINAL = 0, 1
"""The states in which every text begins and ends."""
SILENT = 0
"""The label of what a grammar passes over: CTC's blank, and usually spaces and marks."""
PLACES = 13
"""The most decimal digits of a value."""

_MAX_NODES, _MAX_EDGES = 8_000_000, 40_000_000  # so that a value and a node fit one int64
_STORED = {"characters": 1, "labels": 2, "arcs": 2, "from_left": 1}  # with their numbers of axes


@dataclass(frozen=True)
class Trellis:
    """A grammar unfolded for CTC, with a node for resting in each state and one for each arc.

    A hypothesis is one number, its key: its value so far times `size`, plus its node. beam.c reads
    these arrays, so their types are fixed.
    """

    size: int
    resting: int
    """The nodes below this are on no letter."""
    first: Array
    """(nodes,) the index of each node's first edge. Its others follow."""
    degree: Array
    """(nodes,) the number of each node's edges."""
    is_final: Array
    """(nodes,)"""
    labels: Array
    """(edges,) the label that the next column must show."""
    steps: Array
    """(edges,) what each adds to a key."""
    arcs: Array
    """(edges,) the arc that each begins, or -1 for staying on a letter or resting after it."""


@dataclass(frozen=True, eq=False)
class Grammar:
    """It knows characters and not a network's symbols, so it serves any line network."""

    characters: str
    """With NUL for CTC's blank."""
    labels: Array
    """(labels, characters) how much of each character's probability counts for each label."""
    arcs: Array
    """(arcs, 5) the source, the target, the label, and m and e: the arc adds m × 10^e."""
    from_left: bool = False
    """Whether it reads a line from the left."""

    def packed(self) -> bytes:
        return pack_tensors(
            {
                "characters": np.array([*map(ord, self.characters)], np.int32),
                "labels": self.labels.astype(np.float32),
                "arcs": self.arcs.astype(np.int32),
                "from_left": np.array([self.from_left], np.uint8),
            }
        )

    @classmethod
    def unpacked(cls, data: bytes) -> Self:
        """Load a stored grammar. Raises SchemaError."""
        tensors = unpack_tensors(data)
        if {name: each.ndim for name, each in tensors.items()} != _STORED:
            raise SchemaError(f"not a grammar, whose tensors are {', '.join(_STORED)}")
        points, labels, arcs, from_left = (tensors[name] for name in _STORED)
        fits = (points.dtype, arcs.dtype, arcs.shape[1]) == (np.int32, np.int32, 5)
        fits = fits and len(labels) > 0 and labels.shape[1] == len(points)
        bounds = [len(arcs) + 2, len(arcs) + 2, len(labels), 10**4, PLACES]
        fits = fits and bool(((arcs >= 0) & (arcs < bounds)).all())
        fits = fits and bool(((labels >= 0) & (labels <= 1)).all())
        if not (fits and ((points >= 0) & (points <= 0xFFFF)).all()):
            raise SchemaError("not a grammar: its characters, labels and arcs do not fit")
        grammar = cls("".join(map(chr, points)), labels, arcs, bool(from_left.any()))
        _ = grammar.trellis  # fails now if it is too large
        return grammar

    def pooling(self, symbols: tuple[str, ...]) -> Array:
        """Return the matrix (symbols, labels) that turns a network's probabilities into labels'."""
        if symbols not in self._poolings:
            places = [self.characters.find(symbol or "\0") for symbol in symbols]
            self._poolings[symbols] = np.vstack([self.labels.T, np.zeros(len(self.labels))])[places]
        return self._poolings[symbols]

    @cached_property
    def _poolings(self) -> dict[tuple[str, ...], Array]:
        return {}

    @cached_property
    def outputs(self) -> Array:
        """(arcs,) what each arc adds to the value."""
        return self.arcs[:, 3].astype(np.int64) * 10 ** self.arcs[:, 4].astype(np.int64)

    @cached_property
    def distinct_outputs(self) -> tuple[Array, Array]:
        """The few different `outputs`, and (arcs,) which of them each arc has."""
        return np.unique(self.outputs, return_inverse=True)

    @cached_property
    def trellis(self) -> Trellis:
        """Raises SchemaError if it would be too large."""
        source, target, label = self.arcs[:, :3].T
        states = int(self.arcs[:, :2].max(initial=FINAL)) + 1
        state_of = np.append(np.arange(states), target)
        label_of = np.append(np.full(states, SILENT), label)
        size, counts = len(state_of), np.bincount(source, minlength=states)
        if size > _MAX_NODES or counts[state_of].sum() > _MAX_EDGES:
            raise SchemaError(f"the grammar is over the limit of {_MAX_NODES:,} arcs and states")
        tails, places = spread((counts.cumsum() - counts)[state_of], counts[state_of])
        begun = source.argsort(kind="stable")[places]
        differs = label[begun] != label_of[tails]  # the same letter twice needs a blank between
        tails, begun, nodes = tails[differs], begun[differs], np.arange(size)
        # A node may also stay as it is, and a letter's may rest in its target state.
        heads = np.concatenate([states + begun, nodes, target])
        tails = np.concatenate([tails, nodes, nodes[states:]])
        arcs = np.append(begun, np.full(len(heads) - len(begun), -1))
        steps = np.append(self.outputs, 0)[arcs] * size + heads - tails
        order, degree = tails.argsort(kind="stable"), np.bincount(tails)
        return Trellis(
            size=size,
            resting=states,
            first=(degree.cumsum() - degree).astype(np.int64),
            degree=degree.astype(np.int64),
            is_final=state_of == FINAL,
            labels=label_of[heads][order].astype(np.int32),
            steps=steps[order].astype(np.int64),
            arcs=arcs[order].astype(np.int32),
        )


def spread(starts: Array, counts: Array) -> tuple[Array, Array]:
    """List every index of some ranges. Returns each one's range, and the indices."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) + (starts + counts - counts.cumsum())[owners]
