"""Joins the classes' own tensors into the inputs of a member's graph."""

import math
from collections.abc import Sequence

import numpy as np

from hwr_runtime.arrays import Array, Tensors
from hwr_runtime.limits import MAX_STACK_BYTES, MAX_TENSOR_AXES
from hwr_runtime.schema import SchemaError


def member_tensors(class_tensors: Tensors, member: str) -> Tensors:
    """One member's share of a class file, without the `member.` prefix."""
    prefix = f"{member}."
    return {k.removeprefix(prefix): v for k, v in class_tensors.items() if k.startswith(prefix)}


class Stack:
    """One member's tensors for all classes.

    A class has any number of rows, such as one subspace or many prototypes, along the first axis of
    each of its tensors. Rows are concatenated and other axes padded with zeros. The graph gives a
    distance for each row, and a class is as near as its nearest row. For a class with no rows the
    member abstains.
    """

    def __init__(self, classes: Sequence[Tensors]) -> None:
        present = [tensors for tensors in classes if tensors]
        try:
            self.counts = np.array([_row_count(tensors) for tensors in classes])
            names = present[0] if present else ()
            self.tensors = {name: _concatenate([c[name] for c in present]) for name in names}
        except SchemaError:
            raise
        except (KeyError, ValueError, TypeError) as error:
            raise SchemaError("the classes' tensors do not fit together") from error
        self._starts = self.counts.cumsum() - self.counts

    def select(self, classes: Array) -> tuple[Tensors, Array]:
        """The tensors and row counts of some classes, given as rising indices."""
        if len(classes) == len(self.counts):
            return self.tensors, self.counts
        counts = self.counts[classes]
        rows = np.arange(counts.sum()) + (self._starts[classes] - counts.cumsum() + counts).repeat(
            counts
        )
        return {name: array[rows] for name, array in self.tensors.items()}, counts


def nearest_rows(distances: Array, counts: Array) -> Array:
    """From (rows,) to (classes,), with NaN for a class that has no rows."""
    nearest = np.full(len(counts), np.nan)
    if len(distances):
        starts = counts.cumsum() - counts
        nearest[counts > 0] = np.minimum.reduceat(distances, starts[counts > 0])
    return nearest


def _row_count(tensors: Tensors) -> int:
    (count,) = {len(array) for array in tensors.values()} or {0}
    return count


def _concatenate(arrays: list[Array]) -> Array:
    inner = np.max([array.shape for array in arrays], axis=0)[1:]
    size = sum(map(len, arrays)) * math.prod(inner.tolist()) * arrays[0].itemsize
    if size > MAX_STACK_BYTES or len(inner) >= MAX_TENSOR_AXES:
        raise SchemaError(f"tensors are over the limit of {MAX_STACK_BYTES:,} bytes or 4 axes")
    joined = np.zeros((sum(map(len, arrays)), *inner), arrays[0].dtype)
    start = 0
    for array in arrays:
        joined[(slice(start, start + len(array)), *map(slice, array.shape[1:]))] = array
        start += len(array)
    return joined
