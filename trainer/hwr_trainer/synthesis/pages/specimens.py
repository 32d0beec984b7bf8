"""Synthetic cheques and envelopes that say what they are given, in the built-in fonts.

They are for trying hwr out. The networks have seen these fonts, so they are easier than real pages.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.text.lines import is_arabic
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.fonts import built_in_fonts
from hwr_trainer.synthesis.latin import LatinWriter
from hwr_trainer.synthesis.lines import LineWriter
from hwr_trainer.synthesis.pages.banks import Bank, invented_bank
from hwr_trainer.synthesis.pages.filling import filled, signature
from hwr_trainer.synthesis.pages.layout import resized, written
from hwr_trainer.synthesis.pages.letters import Text, letter
from hwr_trainer.synthesis.typesetting import Typeface

_ENVELOPE = (1730, 865)  # DL, at 200 dpi


def specimen_cheque(
    figures: str,
    words: Sequence[str],
    seed: int = 0,
    *,
    is_typed: bool = False,
    is_signed: bool = True,
    date: str = "20/12/2026",
    code: str = "4820173 0080012540012345671",
) -> Grey:
    """Fill in the cheque of the bank that `seed` invents. `words` has up to two lines."""
    rng, write = np.random.default_rng(seed), _writer(seed, is_typed)
    in_arabic = any(map(is_arabic, words))
    others = {
        "payee": write("شركة النور للتجارة" if in_arabic else "SARL En Nour"),
        "date": write(date),
        "code": _typeface().set(code, 23),
        **({"signature": signature(rng)} if is_signed else {}),
    }
    amount = write(figures) if figures else None
    return filled(specimen_bank(seed), rng, amount, [*map(write, words)], in_arabic, others)


def specimen_envelope(
    addressee: Sequence[str],
    sender: Sequence[str] = (),
    seed: int = 0,
    *,
    is_typed: bool = False,
    place: str = "top left",
) -> Grey:
    """Address an envelope, with a window if it is typed. `place` is the sender's."""
    write = _writer(seed, is_typed)

    def block(rows: Sequence[str]) -> Text | None:
        own = Text([[write(row)] for row in rows], any(map(is_arabic, rows)), is_typed)
        return own if rows else None

    rng = np.random.default_rng(seed)
    return letter(rng, _ENVELOPE, block(addressee), block(sender), place, is_typed)


@cache
def specimen_bank(seed: int) -> Bank:
    return invented_bank(seed, _typeface())


def _writer(hand: int, is_typed: bool) -> Callable[[str], Array]:
    return partial(_typeface().set, height=24) if is_typed else partial(_by_hand, hand=hand)


def _by_hand(text: str, hand: int) -> Array:
    arabic, latin, figures = _writers()
    writer = arabic if is_arabic(text) else latin if any(map(str.isalpha, text)) else figures
    if (drawing := writer.draw(text, np.random.default_rng(hand))) is None:
        raise ValueError(f"no built-in hand can write {text!r}")
    return resized(written(drawing, np.random.default_rng(hand)), 1.2)


@cache
def _writers() -> tuple[LineWriter, LatinWriter, FigureWriter]:
    figures = FigureWriter(mnist=False)
    return LineWriter(figures=figures), LatinWriter((), figures), figures


@cache
def _typeface() -> Typeface:
    font = [x for x in built_in_fonts() if x.has("أدفع٠aé°'")][-1]
    return Typeface(font, font)
