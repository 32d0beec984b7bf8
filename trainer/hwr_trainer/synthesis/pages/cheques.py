"""The cheque of an invented bank. Its layout is that of the built-in form `cheque`."""

from collections.abc import Sequence
from functools import cache

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.pages.layout import base_line, printed, put, within

WIDTH, HEIGHT = 1380, 630
LINE_LENGTH = 1080
"""The room for each line of the amount in words, in pixels."""

_INK = (40,)
_BOX = (930, 60, 1325, 155)
_WORDS, _PAYEE, _DATE = (250, 330), 410, 495  # the rows of the rules
_RIGHT = 1165  # of the rules


@cache
def _blank() -> Grey:
    y, x = np.indices((HEIGHT, WIDTH), np.float32)
    waves = np.cos(2 * np.pi * (y + 9 * np.sin(x / 31) + 4 * np.sin(x / 13 + y / 90)) / 11)
    page = (236 - 26 * (2 * waves - 1).clip(0, 1)).astype(np.uint8)
    cv2.rectangle(page, _BOX[:2], _BOX[2:], _INK, 2)
    for row in (*_WORDS, _PAYEE):
        cv2.line(page, (50, row), (_RIGHT, row), (110,), 1)
    page[_DATE : _DATE + 2, 585:905][:, np.arange(320) % 8 < 3] = 70
    labels = [("بنك المثال", 34, 760, 50), ("وكالة وسط المدينة", 17, 760, 120)]
    labels += [("ادفعوا بموجب", 19, 1345, 218), ("هذا الشيك", 19, 1345, 298)]
    labels += [("لأمر", 19, 1345, 380), ("حرر في", 19, 1020, 468), ("الإمضاء", 17, 330, 435)]
    for text, height, right, top in labels:
        put(page, printed(text, height), right, top)
    latin = [("EXAMPLE BANK", (150, 85), 0.9), ("No 0048213", (150, 135), 0.7)]
    latin += [("0048213  999 00123  4000567890 12", (300, 595), 1.0), ("DA", (865, 118), 0.8)]
    for text, place, size in latin:
        cv2.putText(page, text, place, cv2.FONT_HERSHEY_DUPLEX, size, _INK, 2, cv2.LINE_AA)
    cv2.circle(page, (85, 90), 42, _INK, 3, cv2.LINE_AA)
    cv2.drawMarker(page, (85, 90), _INK, cv2.MARKER_DIAMOND, 50, 3, cv2.LINE_AA)
    return page


def blank_cheque() -> Grey:
    return _blank().copy()


def cheque(
    rng: np.random.Generator,
    figures: Array | None,
    words: Sequence[Array],
    payee: Array | None = None,
    date: Array | None = None,
) -> Grey:
    """Fill in a cheque. `words` has up to two lines. Figures sometimes run out of their box."""
    page, pen = blank_cheque(), rng.uniform(0.7, 0.92)
    if figures is not None:
        figures = within(figures, 390, 85)
        slack = _BOX[2] - _BOX[0] - figures.shape[1]
        top = (_BOX[1] + _BOX[3] - len(figures)) / 2 + rng.normal(0, 8)
        put(page, figures, _BOX[2] - slack * rng.uniform(-0.04, 1), top, pen)
    places = [(line, row, _RIGHT, LINE_LENGTH) for line, row in zip(words, _WORDS, strict=False)]
    for line, row, right, room in (*places, (payee, _PAYEE, _RIGHT, 800), (date, _DATE, 900, 290)):
        if line is not None:
            line = within(line, room, 85)
            lift = len(line) + 2 if row == _DATE else base_line(line) + rng.uniform(5, 20)
            put(page, line, right - rng.uniform(0, 25), row - lift, pen)
    return page
