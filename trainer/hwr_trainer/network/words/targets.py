"""The network's auxiliary training targets, and the table of letters that may stand for others."""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.alphabet import CHARACTERS, SYMBOLS
from hwr_runtime.text.script import LETTERS, STAND_INS, may_stand_in

_CHARACTER_OF = np.array([max(CHARACTERS.find(char), 0) for char, _ in SYMBOLS])
_LEVELS = (1, 2, 3, 4, 5)  # each level of the PHOC pyramid splits the text into this many regions
_REGIONS = np.array(
    [(part / level, (part + 1) / level) for level in _LEVELS for part in range(level)]
)
_LETTERS_IN = {
    form: [i for i, (char, own) in enumerate(SYMBOLS) if own == form and char in set(LETTERS)]
    for _, form in SYMBOLS
}
ATTRIBUTES = len(_REGIONS) * len(CHARACTERS) + len(SYMBOLS)

_STAND_IN_WEIGHT = 0.2  # a common substitute, such as ه for ة
_OTHER_FORM_WEIGHT = 0.02  # the right letter in another form: a join was missed or added


def attributes(symbols: list[int]) -> Array:
    """Return the 0/1 attribute vector (ATTRIBUTES,) of an encoded text.

    It says which characters are in which region of the text (PHOC; Almazán et al., 2014), and then
    which letter forms occur anywhere in it.
    """
    edges = np.linspace(0, 1, len(symbols) + 1)
    overlap = np.minimum(edges[1:], _REGIONS[:, 1:]) - np.maximum(edges[:-1], _REGIONS[:, :1])
    # An overlap of half the letter or half the region counts, so short texts fill fine levels too.
    regions, positions = np.nonzero(overlap > 0.499 * np.minimum(edges[1], np.diff(_REGIONS)))
    vector = np.zeros(ATTRIBUTES, np.float32)
    vector[regions * len(CHARACTERS) + _CHARACTER_OF[symbols][positions]] = 1
    vector[-len(SYMBOLS) :][symbols] = 1
    return vector


def near_miss(symbols: list[int], rng: np.random.Generator) -> list[int]:
    """Return an encoded text with one letter changed, added or left out."""
    place, choice = int(rng.integers(len(symbols))), rng.random()
    form = SYMBOLS[symbols[place]][1]
    if form == "medial" and choice < 0.4:
        return symbols[:place] + symbols[place + 1 :]
    if form in ("medial", "final") and choice > 0.7:
        return [*symbols[:place], int(rng.choice(_LETTERS_IN["medial"])), *symbols[place:]]
    return [*symbols[:place], int(rng.choice(_LETTERS_IN[form])), *symbols[place + 1 :]]


def leniency() -> Array:
    """Return a matrix (seen, spelt) of how far seeing one symbol is evidence for another."""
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
