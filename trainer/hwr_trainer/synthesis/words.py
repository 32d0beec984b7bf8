"""Makes synthetic samples of a word, cleaned like scans and with common spelling variants."""

from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Ink
from hwr_runtime.cleaning import writing_of
from hwr_runtime.cleaning.ink import ink_level
from hwr_runtime.text.script import STAND_INS, forms, may_stand_in
from hwr_trainer.errors import DataError
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.fonts import Font

_SUBSTITUTION_CHANCE = 0.12  # for each letter that has a common substitute


def casual(text: str, rng: np.random.Generator) -> str:
    """Return the text with some letters replaced at random by common substitutes, as ه for ة.

    A text of one letter is left as it is.
    """
    shapes = zip(text, forms(text), rng.random(len(text)), strict=True)
    return "".join(
        STAND_INS[char][int(rng.integers(len(STAND_INS[char])))]
        if chance < _SUBSTITUTION_CHANCE and len(text) > 1 and may_stand_in(char, form)
        else char
        for char, form, chance in shapes
    )


def synthesise(
    synthesiser: Synthesiser, text: str, count: int, rng: np.random.Generator
) -> list[Ink]:
    """Return `count` cleaned synthetic images of the text.

    Raises DataError if too many attempts come out blank.
    """
    inks: list[Ink] = []
    for _ in range(3 * count):
        variant = casual(text, rng)
        darkness = 255 - synthesiser.write(text if synthesiser.fault(variant) else variant, rng)
        ink = writing_of(darkness, ink_level(darkness))  # no background or ruled lines to remove
        inks += [] if ink is None else [ink]
        if len(inks) == count:
            return inks
    raise DataError(f"{text!r}: drawing it leaves no ink; give it samples")


@lru_cache(maxsize=2)
def synthesiser_with(fonts: tuple[bytes, ...]) -> Synthesiser:
    """Return a cached synthesiser that also uses the user's fonts, given as file contents."""
    return Synthesiser(list(map(Font, fonts)))
