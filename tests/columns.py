"""Made-up outputs of a line network, for tests of decoding."""

import numpy as np

from hwr_runtime.fields.network import Columns
from hwr_runtime.text.lines import LINE_SYMBOLS


def seen(*from_the_right):
    """A network's output. Each argument is a symbol, or the probabilities of a few."""
    table = np.full((2 * len(from_the_right), len(LINE_SYMBOLS)), 1e-12)
    table[1::2, 0] = 1
    for column, each in zip(table[::2], from_the_right, strict=True):
        for symbol, probability in ({each: 1} if isinstance(each, str) else each).items():
            column[LINE_SYMBOLS.index(symbol)] = probability
    return Columns(LINE_SYMBOLS, np.log(table).astype(np.float32), 0)


def read_as(decoding):
    """The values that have a real share of the probability."""
    return {each.label for each in decoding.candidates if each.score > 0.1}
