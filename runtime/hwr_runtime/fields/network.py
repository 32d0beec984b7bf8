"""Runs a line network, which gives a probability for each symbol in each column of a line."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.fields.normalising import normalised
from hwr_runtime.grammars.search import Output

BLANK = 0
"""The index of CTC's symbol for "nothing new here"."""

_LOWEST = -80.0  # a logarithm whose exponential is still a normal float32


@dataclass(frozen=True)
class Columns:
    """A network's output for one image."""

    symbols: tuple[str, ...]
    logs: Array
    """(columns, symbols) log probabilities, with the columns from right to left."""
    illegibility: float
    """The logit that the image is crossed out or noise."""

    @cached_property
    def output(self) -> Output:
        """The same, as a grammar is searched on it."""
        return Output(self.symbols, np.exp(self.logs))

    def then(self, following: "Columns") -> "Columns":
        """Return this line with the next, as if that went on at its left after a space."""
        illegibility = max(self.illegibility, following.illegibility)
        gap = np.full(len(self.symbols), _LOWEST, np.float32)
        gap[self.symbols.index(" ") if " " in self.symbols else BLANK] = 0
        return Columns(self.symbols, np.vstack([self.logs, gap, following.logs]), illegibility)


def symbols_of(notes: Mapping[str, str]) -> tuple[str, ...]:
    """Return the symbol table in a line network's metadata. Raises SchemaError."""
    try:
        blank, *others = symbols = tuple(json.loads(notes["symbols"]))
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        raise SchemaError("not a line network: it has no table of symbols") from error
    if blank != "" or not all(isinstance(each, str) and len(each) == 1 for each in others):
        raise SchemaError("its symbols must be the blank, followed by single characters")
    return symbols


class LineGraph:
    """A line network, loaded and tried once. Raises GraphError or SchemaError."""

    def __init__(self, data: bytes) -> None:
        self._graph = Graph(data)
        self.notes, self.symbols = self._graph.notes, symbols_of(self._graph.notes)
        self(np.eye(16, dtype=np.float32))

    def __call__(self, ink: Ink) -> Columns:
        """Read cleaned writing. Raises LineTooLong."""
        outputs = self._graph({"image": normalised(ink)})
        logs, illegible = outputs.get("letters", np.zeros(0)), outputs.get("illegible", np.zeros(0))
        if logs.shape[1:] != (len(self.symbols),) or not len(logs) or illegible.size != 1:
            raise GraphError("the graph must give `letters` for its symbols, and `illegible`")
        # Whatever a graph gives, the scores stay numbers.
        logs = np.fmin(np.fmax(logs, _LOWEST), 0)
        return Columns(self.symbols, logs, float(np.fmin(illegible.item(), -_LOWEST)))
