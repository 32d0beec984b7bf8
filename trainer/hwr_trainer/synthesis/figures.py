"""Writes a number as on a cheque or an envelope: its digits lean, touch and run together."""

from dataclasses import replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import ARABIC_DIGITS
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.letterforms import letterforms, smooth
from hwr_trainer.synthesis.mnist import mnist_digit
from hwr_trainer.synthesis.scribe import Habits, write_piece

_MNIST_SHARE = 0.35  # of the writers of Western digits
_JOINS_ZEROS, _LEANS = 0.25, 0.3  # of writers
_MIDDLE = np.array([0, -4.5])  # of a digit, which is 9 high


def write_figures(text: str, rng: np.random.Generator) -> Drawing:
    """Write digits, marks and spaces from left to right, in one hand."""
    is_eastern = any(char in ARABIC_DIGITS for char in text)
    habits = replace(Habits.random(rng), quick=True, ascent=1.0, descent=1.0, slope=0.0)
    habits = replace(habits, looseness=0.65 * habits.looseness)
    real_share = 0.85 if rng.random() < _MNIST_SHARE else 0.1
    gap = rng.uniform(0.7, 5) if is_eastern else rng.lognormal(0.45, 0.55) - 0.3
    unevenness, zero_size = rng.uniform(0.03, 0.16 if is_eastern else 0.1), rng.uniform(0.6, 1.1)
    joins_zeros, breadth = rng.random() < _JOINS_ZEROS, rng.lognormal(0, 0.15)
    placed: list[Drawing] = []
    edge, previous = 0.0, ""
    for char in text:
        if char == " ":
            edge, previous = edge + rng.uniform(1.5, 5), char
            continue
        if char.isascii() and char.isdigit() and rng.random() < real_share:
            glyph = mnist_digit(int(char), rng)
        else:
            glyph = _from_template(char, habits, rng)
        size = rng.lognormal(0, unevenness) * (min(zero_size, 1) if char == "0" else 1)
        size *= 1 if placed or is_eastern else 1 + rng.exponential(0.1)  # the first is often large
        about = _MIDDLE if is_eastern else _MIDDLE * rng.uniform(0, 0.8)
        glyph = Drawing((glyph.segments - about) * (size * breadth, size) + about)
        step = gap + rng.normal(0, 0.4 + 0.25 * gap * is_eastern)
        if not (char.isdigit() and previous.isdigit()) or "٠" in (char, previous):
            step = max(step, rng.uniform(0.6, 2))  # a dot that touched would vanish
        glyph = glyph.moved(edge + step - glyph.bounds()[0][0], rng.normal(0, 0.45))
        if char == "0" and previous in ("0", "5") and joins_zeros:
            placed.append(_ligature(placed[-1], glyph, rng))
        placed.append(glyph)
        edge, previous = glyph.bounds()[1][0], char
    lean = rng.uniform(0.2, 0.6) if rng.random() < _LEANS and not is_eastern else 0
    return Drawing(Drawing.together(placed).segments @ np.array([[1, 0], [-lean, 1]]))


def _from_template(char: str, habits: Habits, rng: np.random.Generator) -> Drawing:
    glyph = write_piece([(letterforms(quick=True)[char], "isolated")], habits, rng)
    return Drawing(glyph.segments * 0.92)  # the scribe gives a lone letter more room


def _ligature(first: Drawing, second: Drawing, rng: np.random.Generator) -> Drawing:
    """Return the stroke that runs from the upper part of one digit to that of the next."""
    drop = np.array([0, rng.choice([0, rng.uniform(0, 3)])])
    start, end = _top(first) + drop, _top(second) + drop
    sag = np.array([0, rng.normal(0.4, 0.5)])
    return Drawing.of([smooth(np.array([start, (start + end) / 2 + sag, end]))])


def _top(drawing: Drawing) -> Array:
    points = drawing.segments.reshape(-1, 2)
    return points[points[:, 1].argmin()]
