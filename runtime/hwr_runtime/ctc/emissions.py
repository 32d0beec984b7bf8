"""A CTC network's output: a probability for each symbol in each column of a line."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.decision.calibration import logistic
from hwr_runtime.text.lines import reordered

BLANK = 0
"""The index of CTC's symbol for "nothing new here"."""
LOWEST = -80.0
"""A logarithm whose exponential is still a normal float32."""


@dataclass(frozen=True)
class Spellings:
    """A finer output, in which capitals, accents and some marks are symbols of their own."""

    symbols: tuple[str, ...]
    plain: Array
    """(symbols,) the index that each one has among the emissions' symbols, or -1."""
    scores: Array
    """(columns, symbols) higher where a symbol is likelier."""

    def spelt(self, index: int, column: int) -> str | None:
        """Return the likeliest spelling in a column of one of the emissions' symbols."""
        options = np.flatnonzero(self.plain == index)
        return (
            self.symbols[options[self.scores[column, options].argmax()]] if len(options) else None
        )


@dataclass(frozen=True)
class Emissions:
    symbols: tuple[str, ...]
    logs: Array
    """(columns, symbols) log probabilities, with the columns from right to left."""
    illegibility: float = LOWEST
    """The logit that the image is crossed out or noise, if the network gives one."""
    spellings: "Spellings | None" = None

    @cached_property
    def probabilities(self) -> Array:
        return np.exp(self.logs)

    @property
    def legibility(self) -> float:
        return float(logistic(-self.illegibility))

    @cached_property
    def is_latin(self) -> bool:
        """Whether it has more Latin letters than Arabic ones."""
        return float(self.probabilities.sum(axis=0) @ _scripts(self.symbols)) > 0

    def then(self, following: "Emissions") -> "Emissions":
        """Return this line with the next, as if that went on at its left after a space."""
        illegibility = max(self.illegibility, following.illegibility)
        gap = np.full(len(self.symbols), LOWEST, np.float32)
        gap[self.symbols.index(" ") if " " in self.symbols else BLANK] = 0
        return Emissions(self.symbols, np.vstack([self.logs, gap, following.logs]), illegibility)

    def transcription(self, path: Array | None = None) -> str:
        """Return, in logical order, what a path spells. By default it is the likeliest path."""
        path = self.logs.argmax(axis=1) if path is None else path
        read = "".join(self.symbols[index] for index in collapsed(path))
        return " ".join(reordered(read).split())

    def spelt(self, path: Array) -> str:
        """Like `transcription`, with capitals and accents if the network tells those apart."""
        if not self.spellings:
            return self.transcription(path)
        starts = np.flatnonzero(_begins(path)).tolist()
        read = (self.spellings.spelt(path[x], x) or self.symbols[path[x]] for x in starts)
        return " ".join(reordered("".join(read)).split())

    def chance_of(self, symbol: str, columns: slice = slice(None)) -> float:
        """Return a symbol's highest probability in some columns."""
        if symbol not in self.symbols:
            return 0.0
        return float(self.probabilities[columns, self.symbols.index(symbol)].max(initial=0))

    @cached_property
    def written(self) -> list[tuple[int, str]]:
        """The symbols of the likeliest path from the right, each with its first column."""
        path = self.logs.argmax(axis=1)
        return [(x, self.symbols[path[x]]) for x in np.flatnonzero(_begins(path)).tolist()]


def collapsed(path: Array) -> Array:
    """Return what a path, one symbol for each column, spells: drop repeats, then blanks."""
    return path[_begins(path)]


def step_starts(is_open: Array) -> Array:
    """Return the first column of each step of a search.

    is_open: (columns,) where a symbol may begin. Each run of other columns is a single step.
    """
    return np.flatnonzero(is_open | np.append(True, is_open[:-1]))


@cache
def _scripts(symbols: tuple[str, ...]) -> Array:
    """Return 1 for each Latin letter, -1 for each other letter, and 0 for the rest."""
    return np.array([x.isalpha() * (1 if x.isascii() else -1) for x in symbols], np.float32)


def _begins(path: Array) -> Array:
    return (path != BLANK) & (path != np.append(BLANK, path[:-1]))
