"""Joins the classes' own tensors into the inputs of a member's graph."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.limits import MAX_STACK_BYTES, MAX_TENSOR_AXES
from hwr_runtime._internal.schema import SchemaError


@dataclass(frozen=True)
class Block:
    """Classes whose tensors have the same shapes, which lets them be copied together."""

    classes: Array
    """(count,) their indices in the lexicon."""
    tensors: Tensors
    """The classes' tensors, stacked along a new first axis of length `count`."""

    @classmethod
    def each(cls, classes: Iterable[Tensors]) -> list["Block"]:
        """Make one block for each class."""
        return [
            cls(np.array([index]), {name: array[None] for name, array in tensors.items()})
            for index, tensors in enumerate(classes)
        ]

    def of_member(self, member: str) -> "Block":
        return Block(self.classes, member_tensors(self.tensors, member))


def member_tensors(class_tensors: Tensors, member: str) -> Tensors:
    """Return one member's tensors from a class file, without their `member.` prefix."""
    prefix = f"{member}."
    return {k.removeprefix(prefix): v for k, v in class_tensors.items() if k.startswith(prefix)}


class Stack:
    """One member's tensors for all classes.

    A class has any number of rows, such as one subspace or many prototypes, along the first axis of
    each of its tensors. Rows are concatenated and other axes padded with zeros. The graph gives a
    distance for each row, and a class is as near as its nearest row. For a class with no rows the
    member abstains.
    """

    def __init__(self, blocks: Sequence[Block], room: float = MAX_STACK_BYTES) -> None:
        """Allocate at most `room` bytes for the blocks, which `fill` then copies in.

        Raises SchemaError if they need more, or do not fit together.
        """
        self.counts = np.zeros(sum(len(block.classes) for block in blocks), int)
        present = [block for block in blocks if block.tensors]
        try:
            for block in present:
                (self.counts[block.classes],) = {a.shape[1] for a in block.tensors.values()}
            layouts = {
                name: _layout([block.tensors[name] for block in present], int(self.counts.sum()))
                for name in dict.fromkeys(name for block in present for name in block.tensors)
            }
        except (KeyError, ValueError, IndexError) as error:
            raise SchemaError("the classes' tensors differ in name, type or shape") from error
        self.size = sum(math.prod(shape) * kind.itemsize for shape, kind in layouts.values())
        if self.size > room or any(len(shape) > MAX_TENSOR_AXES for shape, _ in layouts.values()):
            raise SchemaError(
                f"tensors are over the limit of {MAX_STACK_BYTES:,} bytes or {MAX_TENSOR_AXES} axes"
            )
        self.tensors = {name: np.zeros(*layout) for name, layout in layouts.items()}
        self._starts = self.counts.cumsum() - self.counts
        self._one_each = bool((self.counts == 1).all())

    @classmethod
    def of(cls, classes: Sequence[Tensors]) -> "Stack":
        """Build and fill a stack from one member's tensors for each class."""
        blocks = Block.each(classes)
        stack = cls(blocks)
        for block in blocks:
            stack.fill(block)
        return stack

    def fill(self, block: Block) -> None:
        """Copy a block's tensors into its classes' rows."""
        for name, array in block.tensors.items():
            rows = self._starts[block.classes, None] + np.arange(array.shape[1])
            self.tensors[name][(rows, *map(slice, array.shape[2:]))] = array

    def select(self, classes: Array) -> tuple[Tensors, int]:
        """Return the tensors of some classes, given as rising indices, and their number of rows."""
        if len(classes) == len(self.counts):
            return self.tensors, int(self.counts.sum())
        rows = self.rows_of(classes)
        return {name: array.take(rows, 0) for name, array in self.tensors.items()}, len(rows)

    def rows_of(self, classes: Array) -> Array:
        """Return the indices of these classes' rows."""
        if self._one_each:
            return classes
        counts = self.counts[classes]
        shifts = (self._starts[classes] - counts.cumsum() + counts).repeat(counts)
        return np.arange(len(shifts)) + shifts

    def nearest_rows(self, distances: Array, classes: Array | slice = slice(None)) -> Array:
        """Reduce distances (..., rows) to each class's least (..., classes).

        It is NaN for a class that has no rows.
        """
        if self._one_each:
            return distances
        counts = self.counts[classes]
        nearest = np.full((*distances.shape[:-1], len(counts)), np.nan, distances.dtype)
        if distances.shape[-1]:
            starts = counts.cumsum() - counts
            nearest[..., counts > 0] = np.minimum.reduceat(distances, starts[counts > 0], axis=-1)
        return nearest


def _layout(arrays: list[Array], rows: int) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and type of a tensor that can hold all these blocks' arrays."""
    (kind,) = {array.dtype for array in arrays}
    inner = map(max, zip(*(array.shape[2:] for array in arrays), strict=True))
    return (rows, *inner), kind
