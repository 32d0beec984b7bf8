"""The symbols that the network reads. A trained network depends on their order."""

import string

import numpy as np

from hwr_runtime.arrays import Array
from hwr_trainer.script import (
    DIGITS,
    DUAL_JOINING,
    LETTERS,
    RIGHT_JOINING,
    STAND_INS,
    TATWEEL,
    Form,
    as_written,
    forms,
    is_arabic,
    may_stand_in,
    runs_from_right,
)

BLANK = 0
CHARACTERS = LETTERS + DIGITS + string.ascii_lowercase
SYMBOLS: tuple[tuple[str, Form], ...] = (
    ("", "isolated"),
    *((char, "isolated") for char in CHARACTERS),
    *((char, "final") for char in DUAL_JOINING + RIGHT_JOINING),
    *((char, "initial") for char in DUAL_JOINING),
    *((char, "medial") for char in DUAL_JOINING),
)
"""A letter's forms are symbols of their own. They mark where words end, so no space is needed."""

_INDEX = {symbol: index for index, symbol in enumerate(SYMBOLS)}
_CHARACTER_OF = np.array([max(CHARACTERS.find(char), 0) for char, _ in SYMBOLS])
_LEVELS = (1, 2, 3, 4, 5)
_REGIONS = np.array(
    [(part / level, (part + 1) / level) for level in _LEVELS for part in range(level)]
)
ATTRIBUTES = len(_REGIONS) * len(CHARACTERS) + len(SYMBOLS)

_STAND_IN_WEIGHT = 0.2
_OTHER_FORM_WEIGHT = 0.02  # a join was missed or made


def encode(text: str) -> list[int] | None:
    """The symbols from right to left, without punctuation. None if a letter is not one of them."""
    symbols = []
    for run in runs_from_right(as_written(text).lower()):
        run = run if is_arabic(run) else run[::-1]
        for char, form in zip(run, forms(run), strict=True):
            if (char, form) in _INDEX:
                symbols.append(_INDEX[char, form])
            elif char.isalnum() and char != TATWEEL:
                return None
    return symbols or None


def attributes(symbols: list[int]) -> Array:
    """Which characters are in which part of the text (PHOC; Almazán et al., 2014), then forms."""
    edges = np.linspace(0, 1, len(symbols) + 1)
    overlap = np.minimum(edges[1:], _REGIONS[:, 1:]) - np.maximum(edges[:-1], _REGIONS[:, :1])
    # Half of the letter or half of the region, so that short texts fill the fine levels too.
    regions, positions = np.nonzero(overlap > 0.499 * np.minimum(edges[1], np.diff(_REGIONS)))
    vector = np.zeros(ATTRIBUTES, np.float32)
    vector[regions * len(CHARACTERS) + _CHARACTER_OF[symbols][positions]] = 1
    vector[-len(SYMBOLS) :][symbols] = 1
    return vector


def leniency() -> Array:
    """(seen, spelt): how far seeing one symbol counts as evidence for another."""
    weights = np.eye(len(SYMBOLS), dtype=np.float32)
    for seen, (char, form) in enumerate(SYMBOLS):
        for spelt, (wanted, wanted_form) in enumerate(SYMBOLS):
            if (
                char
                and form == wanted_form
                and may_stand_in(wanted, form)
                and char in STAND_INS[wanted]
            ):
                weights[seen, spelt] = _STAND_IN_WEIGHT
            elif char == wanted and form != wanted_form:
                weights[seen, spelt] = _OTHER_FORM_WEIGHT
    return weights
