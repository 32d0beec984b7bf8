"""The symbols that the network reads. A trained network depends on their order."""

import string
from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import (
    DIGITS,
    DUAL_JOINING,
    LETTERS,
    RIGHT_JOINING,
    TATWEEL,
    Form,
    as_written,
    forms,
    is_arabic,
    runs_from_right,
)

BLANK = 0
"""The index of the CTC blank."""
CHARACTERS = LETTERS + DIGITS + string.ascii_lowercase
SYMBOLS: tuple[tuple[str, Form], ...] = (
    ("", "isolated"),
    *((char, "isolated") for char in CHARACTERS),
    *((char, "final") for char in DUAL_JOINING + RIGHT_JOINING),
    *((char, "initial") for char in DUAL_JOINING),
    *((char, "medial") for char in DUAL_JOINING),
)
"""Each positional form of a letter is a symbol. Forms mark word ends, so no space is needed."""

_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}


def encode(text: str) -> list[int] | None:
    """Return a text's indices into SYMBOLS, from right to left, leaving out punctuation.

    Returns None if a letter or digit is not in the alphabet, or if no symbol is left.
    """
    symbols = []
    for run in runs_from_right(as_written(text).lower()):
        run = run if is_arabic(run) else run[::-1]
        for char, form in zip(run, forms(run), strict=True):
            if (char, form) in _INDEX:
                symbols.append(_INDEX[char, form])
            elif char.isalnum() and char != TATWEEL:
                return None
    return symbols or None


def padded(texts: Sequence[Sequence[int]]) -> Array:
    """Return encoded texts as the rows of one array, filled up with blanks."""
    rows = np.full((len(texts), max([1, *map(len, texts)])), BLANK, np.int64)
    for row, symbols in zip(rows, texts, strict=True):
        row[: len(symbols)] = symbols
    return rows
