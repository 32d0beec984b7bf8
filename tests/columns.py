"""Made-up outputs of a line network, for tests of verdict."""

import numpy as np

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.text.lines import LINE_SYMBOLS, RAISED

SYMBOLS = (*LINE_SYMBOLS, RAISED)


def seen(*from_the_right):
    """A network's output. Each argument is a symbol, or the probabilities of a few."""
    table = np.full((2 * len(from_the_right), len(SYMBOLS)), 1e-12)
    table[1::2, 0] = 1
    for column, each in zip(table[::2], from_the_right, strict=True):
        for symbol, probability in ({each: 1} if isinstance(each, str) else each).items():
            column[SYMBOLS.index(symbol)] = probability
    return Emissions(SYMBOLS, np.log(table).astype(np.float32), 0)


def written(row=0):
    """Some writing on a row of a page, for a scripted network to read."""
    return Writing(np.ones((10, 100), np.float32), (0, 15 * row, 100, 15 * row + 10))


class ScriptedNetwork:
    """Reads the same in any writing, and counts how often it is run."""

    def __init__(self, from_the_right, known=LINE_SYMBOLS):
        self.emissions, self.known, self.runs = seen(*from_the_right), frozenset(known), 0

    def read(self, writing, view):
        self.runs += 1
        return self.emissions


def read_as(verdict):
    """The values that have a real share of the probability."""
    return {each.label for each in verdict.candidates if each.score > 0.1}
