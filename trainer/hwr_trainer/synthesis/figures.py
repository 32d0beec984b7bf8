"""Writes a number as on a cheque or an envelope: its digits lean, touch and run together."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import ARABIC_DIGITS
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.habits import Habits
from hwr_trainer.synthesis.letterforms import letterforms, smooth
from hwr_trainer.synthesis.mnist import mnist_digit
from hwr_trainer.synthesis.pen import swollen
from hwr_trainer.synthesis.scribe import write_piece
from hwr_trainer.synthesis.skeleton import traced_digit

# The shares of the digits that come from the scribe's paths, from fonts and from MNIST.
_WESTERN_SOURCES, _EASTERN_SOURCES = (0.53, 0.17, 0.3), (0.85, 0.15, 0.0)
_JOINS_ZEROS, _CURSIVE, _LEANS = 0.3, 0.12, 0.3  # of the writers of Western digits
_MIDDLE = np.array([0, -4.5])  # of a digit, which is 9 high


@dataclass(frozen=True)
class _Hand:
    """What stays the same along a number."""

    habits: Habits
    is_eastern: bool
    gap: float
    gap_spread: float
    unevenness: float
    """The standard deviation of the logarithm of a digit's size."""
    breadth: float
    zero_size: float
    zero_lift: float
    """How far above the line a small Western zero stands, from 0 to 1."""
    joins_zeros: bool
    join_depth: float
    """How far below their tops two zeros may be joined."""
    cursive: float
    """The chance that the pen stays down from one digit to the next."""

    @classmethod
    def random(cls, is_eastern: bool, rng: np.random.Generator) -> "_Hand":
        habits = replace(Habits.random(rng), quick=True, ascent=1.0, descent=1.0, slope=0.0)
        gap = rng.uniform(0.7, 5) if is_eastern else rng.lognormal(0.4, 0.6) - 0.5
        return cls(
            habits=replace(habits, looseness=0.6 * habits.looseness, haste=rng.uniform(0.1, 0.9)),
            is_eastern=is_eastern,
            gap=gap,
            gap_spread=0.3 + gap * rng.uniform(0, 0.6 if is_eastern else 0.3),
            unevenness=rng.uniform(0.03, 0.22 if is_eastern else 0.11),
            breadth=rng.lognormal(0, 0.15),
            zero_size=min(rng.uniform(0.5, 1.2), 1),
            zero_lift=rng.choice([0, rng.random()]),
            joins_zeros=rng.random() < _JOINS_ZEROS,
            join_depth=rng.choice([3, 6], p=[0.7, 0.3]),
            cursive=0.5 * (not is_eastern and rng.random() < _CURSIVE),
        )


class FigureWriter:
    """Writes numbers with the scribe's paths, MNIST, the built-in fonts and any others."""

    def __init__(self, fonts: Sequence[Font] = (), mnist: bool = True) -> None:
        """MNIST needs the `network` extra."""
        self._fonts, self._mnist = [*built_in_fonts(), *fonts], mnist

    def draw(self, text: str, rng: np.random.Generator) -> Drawing:
        """Write digits, marks and spaces from left to right, in one hand."""
        hand = _Hand.random(any(char in ARABIC_DIGITS for char in text), rng)
        placed: list[Drawing] = []
        edge, previous = 0.0, ""
        for char in text:
            if char == " ":
                edge, previous = edge + rng.uniform(1.5, 5), char
                continue
            glyph = _sized(self._glyph(char, hand, rng), char, hand, not placed, rng)
            step = _step(previous, char, hand, rng)
            glyph = glyph.moved(edge + step - glyph.bounds()[0][0], rng.normal(0, 0.45))
            if char == "0" and previous in ("0", "5") and hand.joins_zeros:
                placed.append(_ligature(_top(placed[-1]), _top(glyph), hand.join_depth, rng))
            elif char.isdigit() and previous.isdigit() and rng.random() < hand.cursive:
                placed.append(_ligature(_right(placed[-1]), _top(glyph), 0, rng))
            placed.append(glyph)
            edge, previous = glyph.bounds()[1][0], char
        lean = rng.uniform(0.2, 0.6) if rng.random() < _LEANS and not hand.is_eastern else 0
        return Drawing(Drawing.together(placed).segments @ np.array([[1, 0], [-lean, 1]]))

    def _glyph(self, char: str, hand: _Hand, rng: np.random.Generator) -> Drawing:
        source = rng.choice(3, p=_EASTERN_SOURCES if hand.is_eastern else _WESTERN_SOURCES)
        if source == 0 or not char.isdigit() or char == "٠":
            glyph = write_piece([(letterforms(quick=True)[char], "isolated")], hand.habits, rng)
            return Drawing(glyph.segments * 0.92)  # the scribe gives a lone letter more room
        if source == 2 and self._mnist:
            return _varied(mnist_digit(int(char), rng), rng)
        able = [font for font in self._fonts if font.has(char)]
        return _varied(_font_digit(able[rng.integers(len(able))], char), rng)


@cache
def _font_digit(font: Font, digit: str) -> Drawing:
    return traced_digit(font.set(digit)[0].astype(np.float32), enlargement=2)


def _varied(glyph: Drawing, rng: np.random.Generator) -> Drawing:
    """Reshape a traced digit, so that it is never the same twice."""
    shear = np.array([[rng.lognormal(0, 0.12), 0], [rng.normal(0, 0.07), 1]])
    return swollen(Drawing(glyph.segments @ shear), 0.22, rng)


def _sized(
    glyph: Drawing, char: str, hand: _Hand, is_first: bool, rng: np.random.Generator
) -> Drawing:
    size = rng.lognormal(0, hand.unevenness)
    about = _MIDDLE * (1 if hand.is_eastern else rng.uniform(0, 0.8))
    if char == "0":
        size, about = size * hand.zero_size, _MIDDLE * 2 * hand.zero_lift
    elif is_first and not hand.is_eastern:  # it is often large
        size *= 1 + rng.exponential(0.1)
    return Drawing((glyph.segments - about) * (size * hand.breadth, size) + about)


def _step(previous: str, char: str, hand: _Hand, rng: np.random.Generator) -> float:
    """Return the gap before a character. It is negative where two digits overlap."""
    step = max(rng.normal(hand.gap, hand.gap_spread), -0.2 if hand.is_eastern else -1.2)
    if not (char.isdigit() and previous.isdigit()) or "٠" in (char, previous):
        step = max(step, rng.uniform(1.2, 2.4))  # a dot that touched would vanish
    return step + (rng.exponential(3) if char in "-=" and rng.random() < 0.3 else 0)


def _ligature(start: Array, end: Array, lowest: float, rng: np.random.Generator) -> Drawing:
    """Return a sagging stroke between two points, or between two up to `lowest` below them."""
    drop = np.array([0, rng.choice([0, rng.uniform(0, lowest)])])
    middle = (start + end) / 2 + np.array([0, rng.normal(0.4, 0.5)])
    return Drawing.of([smooth(np.array([start, middle, end]) + drop)])


def _top(drawing: Drawing) -> Array:
    points = drawing.segments.reshape(-1, 2)
    return points[points[:, 1].argmin()]


def _right(drawing: Drawing) -> Array:
    points = drawing.segments.reshape(-1, 2)
    return points[points[:, 0].argmax()]
