"""Runs a line network, which gives a probability for each symbol in each column of a line."""

import json
from collections.abc import Mapping

import numpy as np

from hwr_runtime._internal.arrays import Ink
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import LOWEST, Emissions, Spellings
from hwr_runtime.ctc.normalising import normalised
from hwr_runtime.ctc.views import View
from hwr_runtime.text.lines import VARIANTS


def symbols_of(notes: Mapping[str, str], key: str = "symbols") -> tuple[str, ...]:
    """Return a table of symbols in a line network's metadata. Raises SchemaError."""
    try:
        blank, *others = symbols = tuple(json.loads(notes[key]))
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
        self.known = frozenset(self.symbols)
        self._spellings = symbols_of(self.notes, "spellings") if "spellings" in self.notes else ()
        places = {symbol: index for index, symbol in enumerate(self.symbols)}
        self._plain = np.array([places.get(VARIANTS.get(x, x), -1) for x in self._spellings])
        self(np.eye(16, dtype=np.float32))

    def read(self, writing: Writing, view: View) -> Emissions:
        return self(view(writing.ink))

    def __call__(self, ink: Ink) -> Emissions:
        """Read cleaned ink. Raises LineTooLong."""
        outputs = self._graph({"image": normalised(ink)})
        logs, illegible = outputs.get("letters", np.zeros(0)), outputs.get("illegible", np.zeros(0))
        if logs.shape[1:] != (len(self.symbols),) or not len(logs) or illegible.size != 1:
            raise GraphError("the graph must give `letters` for its symbols, and `illegible`")
        # Whatever a graph gives, the scores stay numbers.
        logs = np.fmin(np.fmax(logs, LOWEST), 0)
        scores, spellings = outputs.get("spellings", np.zeros(0)), None
        if self._spellings and scores.shape == (len(logs), len(self._spellings)):
            spellings = Spellings(self._spellings, self._plain, scores)
        return Emissions(self.symbols, logs, float(np.fmin(illegible.item(), -LOWEST)), spellings)
