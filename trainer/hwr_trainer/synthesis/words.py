"""Synthetic samples of a word, cleaned as scans are and spelt as loosely as people spell."""

from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Ink
from hwr_runtime.cleaning import writing_of
from hwr_runtime.cleaning.ink import ink_level
from hwr_runtime.text.script import STAND_INS, forms, may_stand_in
from hwr_trainer.errors import DataError
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.fonts import Font

_LIBERTY = 0.12


def casual(text: str, rng: np.random.Generator) -> str:
    """The text with some of the liberties that writers take. A single letter is left as it is."""
    shapes = zip(text, forms(text), rng.random(len(text)), strict=True)
    return "".join(
        STAND_INS[char][int(rng.integers(len(STAND_INS[char])))]
        if chance < _LIBERTY and len(text) > 1 and may_stand_in(char, form)
        else char
        for char, form, chance in shapes
    )


def synthesise(
    synthesiser: Synthesiser, text: str, count: int, rng: np.random.Generator
) -> list[Ink]:
    inks: list[Ink] = []
    for _ in range(3 * count):
        variant = casual(text, rng)
        darkness = 255 - synthesiser.write(text if synthesiser.fault(variant) else variant, rng)
        ink = writing_of(darkness, ink_level(darkness))  # its paper is white, and has no lines
        inks += [] if ink is None else [ink]
        if len(inks) == count:
            return inks
    raise DataError(f"{text!r}: drawing it leaves no ink; give it samples")


@lru_cache(maxsize=2)
def synthesiser_with(fonts: tuple[bytes, ...]) -> Synthesiser:
    """fonts: the user's own."""
    return Synthesiser(list(map(Font, fonts)))
