"""The demo's pages. They are synthetic, drawn by the trainer's private code."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.lines import LineWriter
from hwr_trainer.synthesis.pages.cheques import blank_cheque, cheque
from hwr_trainer.synthesis.pages.envelopes import envelope
from hwr_trainer.synthesis.pages.layout import resized, scanned, written

__all__ = ["blank_cheque", "cheques", "envelopes"]

# By the name of the file: the figures, and each line of the words.
CHEQUES = {
    "plain": ("4.720,00", ["أربعة آلاف وسبعمائة وعشرون", "دينار جزائري لا غير"]),
    "altered": ("#95.000#", ["فقط خمسة آلاف دينار"]),
    "eastern": ("١٢٥٨,٧٥", ["ألف ومائتان وثمانية وخمسون دينارا", "وخمسة وسبعون سنتيما"]),
}
# The town, and the postcode. Two communes are called الشريعة.
ENVELOPES = {
    "plain": ("تلمسان", "13000"),
    "wrong-postcode": ("قسنطينة", "31000"),
    "shared-name": ("الشريعة", "09027"),
}
_STREET = ["إلى مدير المكتبة", "شارع الاستقلال"]


def cheques() -> Iterator[tuple[str, Grey]]:
    for hand, (name, (figures, words)) in enumerate(CHEQUES.items()):
        rng, lines = np.random.default_rng(hand), [_line(text, hand) for text in words]
        payee, date = _line("شركة النور للتجارة", hand), _figures("20/12/2026", hand)
        yield name, scanned(cheque(rng, _figures(figures, hand), lines, payee, date), rng)


def envelopes() -> Iterator[tuple[str, Grey]]:
    for hand, (name, (town, code)) in enumerate(ENVELOPES.items()):
        rng, lines = np.random.default_rng(hand), [_line(text, hand) for text in _STREET]
        page = envelope(rng, lines, _line(town, hand), _figures(code, hand))
        yield name, scanned(page, rng)


def _line(text: str, hand: int) -> Array:
    drawing = _writers()[0].draw(text, np.random.default_rng(hand))
    return resized(written(drawing, np.random.default_rng(hand)), 1.2)


def _figures(text: str, hand: int) -> Array:
    drawing = _writers()[1].draw(text, np.random.default_rng(hand))
    return resized(written(drawing, np.random.default_rng(hand)), 1.3)


@cache
def _writers() -> tuple[LineWriter, FigureWriter]:
    return LineWriter(), FigureWriter(mnist=False)
