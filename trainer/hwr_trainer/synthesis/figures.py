"""Writes a number as on a cheque or an envelope: its digits lean, touch and run together."""

import re
import string
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.lines import RAISED, STRUCK
from hwr_runtime.text.script import ARABIC_DIGITS
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.habits import Habits
from hwr_trainer.synthesis.illegible import struck_out
from hwr_trainer.synthesis.letterforms import letterforms, smooth
from hwr_trainer.synthesis.pen import swollen
from hwr_trainer.synthesis.real_digits import RealDigits, small_mnist
from hwr_trainer.synthesis.scribe import write_piece
from hwr_trainer.synthesis.skeleton import traced_digit

# The shares of the digits that come from the scribe's paths, from fonts and from real digits.
_WESTERN_SOURCES, _EASTERN_SOURCES = (0.5, 0.15, 0.35), (0.7, 0.1, 0.2)
# The Western digit that an Eastern one looks like, and the factors on its width and height.
_LOOK_ALIKES = {"٤": (3, (-0.9, 1)), "٥": (0, (0.8, 0.65)), "٩": (9, (0.85, 1))}
_JOINS_ZEROS, _CURSIVE, _LEANS = 0.3, 0.12, 0.3  # of the writers of Western digits
_PLAIN_ONES, _IN_BOXES = 0.2, 0.04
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
    dot_size: float
    """The factor on the size of an Eastern zero."""
    zero_size: float
    zero_lift: float
    """How far above the line a small Western zero stands, from 0 to 1."""
    joins_zeros: bool
    join_depth: float
    """How far below their tops two zeros may be joined."""
    cursive: float
    """The chance that the pen stays down from one digit to the next."""
    one_slant: float | None
    """If a Western 1 is a plain stroke, which is easily taken for a slash: how far it leans."""
    seed: int
    constancy: float
    """The chance that a digit has the same form as elsewhere in the number."""

    @classmethod
    def random(cls, is_eastern: bool, rng: np.random.Generator) -> "_Hand":
        habits = replace(Habits.random(rng), quick=True, ascent=1.0, descent=1.0, slope=0.0)
        gap = rng.uniform(0.7, 5) if is_eastern else rng.lognormal(0.4, 0.6) - 0.5
        gap = rng.uniform(4, 9) if rng.random() < _IN_BOXES else gap
        return cls(
            habits=replace(habits, looseness=0.6 * habits.looseness, haste=rng.uniform(0.1, 0.9)),
            is_eastern=is_eastern,
            gap=gap,
            gap_spread=0.3 + gap * rng.uniform(0, 0.6 if is_eastern else 0.3),
            unevenness=rng.uniform(0.03, 0.22 if is_eastern else 0.11),
            breadth=rng.lognormal(0, 0.15),
            dot_size=rng.lognormal(0.1, 0.3),
            zero_size=min(rng.uniform(0.5, 1.2), 1),
            zero_lift=rng.choice([0, rng.random()]),
            joins_zeros=rng.random() < _JOINS_ZEROS,
            join_depth=rng.choice([3, 6], p=[0.7, 0.3]),
            cursive=0.5 * (not is_eastern and rng.random() < _CURSIVE),
            one_slant=rng.uniform(-0.15, 0.5) if rng.random() < _PLAIN_ONES else None,
            seed=int(rng.integers(2**31)),
            constancy=rng.choice([0.3, 0.9]),
        )


class FigureWriter:
    """Writes numbers with the scribe's paths, real digits, the built-in fonts and any others."""

    def __init__(
        self, fonts: Sequence[Font] = (), mnist: bool = True, real: Sequence[RealDigits] = ()
    ) -> None:
        """Without `real` digits it takes a part of MNIST, which needs the `network` extra."""
        self._fonts, self._mnist, self._real = [*built_in_fonts(), *fonts], mnist, real

    def draw(self, text: str, rng: np.random.Generator) -> Drawing:
        """Write digits, marks and spaces from left to right, in one hand.

        The digits after RAISED are small and high, and STRUCK is any digit, struck out.
        """
        hand = _Hand.random(any(char in ARABIC_DIGITS for char in text), rng)
        if re.search(r"[1-9]0*00\D*$", text):  # or they would be raised cents
            hand = replace(hand, zero_lift=min(hand.zero_lift, hand.zero_size - 0.25))
        placed: list[Drawing] = []
        edge, previous, small = 0.0, "", None
        for char in text:
            if char in (" ", RAISED):
                small = _raising(placed, rng) if char == RAISED else None
                edge, previous = edge + (0 if small else rng.uniform(1.5, 5)), char
                continue
            small = small if char.isdigit() else None
            glyph = self._glyph(char, hand, rng)
            glyph = small(glyph) if small else _sized(glyph, char, hand, not placed, rng)
            step = _step(previous, char, hand, rng) * (0.6 if small else 1)
            glyph = glyph.moved(edge + step - glyph.bounds()[0][0], rng.normal(0, 0.45))
            if char == "0" and previous in ("0", "5") and hand.joins_zeros:
                placed.append(
                    _ligature(_top(placed[-1]), _top(glyph), hand.join_depth * (not small), rng)
                )
            elif char.isdigit() and previous.isdigit() and rng.random() < hand.cursive:
                placed.append(_ligature(_right(placed[-1]), _top(glyph), 0, rng))
            placed.append(glyph)
            edge, previous = glyph.bounds()[1][0], char
        lean = rng.uniform(0.2, 0.6) if rng.random() < _LEANS and not hand.is_eastern else 0
        return Drawing(Drawing.together(placed).segments @ np.array([[1, 0], [-lean, 1]]))

    def _glyph(self, char: str, hand: _Hand, rng: np.random.Generator) -> Drawing:
        if char == STRUCK:
            digit = (ARABIC_DIGITS if hand.is_eastern else string.digits)[rng.integers(1, 10)]
            return struck_out(self._glyph(digit, hand, rng), rng)
        if char == "1" and hand.one_slant is not None:
            top = rng.uniform(8.5, 11) * np.array([hand.one_slant + rng.normal(0, 0.05), -1])
            return Drawing.of([smooth(np.array([top, top / 2 + rng.normal(0, 0.25, 2), (0, 0.2)]))])
        own = (
            np.random.default_rng([hand.seed, ord(char)]) if rng.random() < hand.constancy else rng
        )
        source = own.choice(3, p=_EASTERN_SOURCES if hand.is_eastern else _WESTERN_SOURCES)
        if char.isdigit() and source == 2 and (glyph := self._real_digit(char, hand, own)):
            return _varied(glyph, rng)
        if char.isdigit() and source == 1 and char != "٠":
            able = [font for font in self._fonts if font.has(char)]
            return _varied(_font_digit(able[own.integers(len(able))], char), rng)
        glyph = write_piece([(letterforms(quick=True)[char], "isolated")], hand.habits, own)
        glyph = Drawing(glyph.segments * 0.92)  # the scribe gives a lone letter more room
        return glyph if own is rng or char in "٠.," else _varied(glyph, rng)

    def _real_digit(self, char: str, hand: _Hand, rng: np.random.Generator) -> Drawing | None:
        sets = self._real or ([small_mnist()] if self._mnist else [])
        if not sets or (hand.is_eastern and char not in _LOOK_ALIKES):
            return None
        digit, factors = _LOOK_ALIKES.get(char, (int(char), (1, 1)))
        glyph = sets[hand.seed // 1000 % len(sets)].draw(digit, hand.seed, rng)
        return glyph and Drawing((glyph.segments - _MIDDLE) * factors + _MIDDLE)


def _raising(before: Sequence[Drawing], rng: np.random.Generator) -> Callable[[Drawing], Drawing]:
    """Return what makes a digit small and lifts it to the top of those before. Some underline."""
    top = np.median([each.bounds()[0][1] for each in before]) if before else -9.0
    height, is_underlined = -top * rng.uniform(0.36, 0.62), rng.random() < 0.25
    foot = top + height - rng.uniform(-0.4, 2.8)

    def raised(glyph: Drawing) -> Drawing:
        glyph = Drawing(glyph.segments * (height / 9)).moved(0, foot)
        (left, _), (right, _) = glyph.bounds()
        line = Drawing.of([np.array([(left - 0.7, foot + 1.2), (right + 0.7, foot + 1.2)])])
        return Drawing.together([glyph, line]) if is_underlined else glyph

    return raised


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
    elif char == "٠":
        size *= hand.dot_size
    elif char == "/":  # only its length tells it from a plain 1
        size, about = max(size, 1) * rng.uniform(1, 1.25), _MIDDLE
    elif is_first and not hand.is_eastern:  # it is often large
        size *= 1 + rng.exponential(0.1)
    return Drawing((glyph.segments - about) * (size * hand.breadth, size) + about)


def _step(previous: str, char: str, hand: _Hand, rng: np.random.Generator) -> float:
    """Return the gap before a character. It is negative where two digits overlap."""
    step = max(rng.normal(hand.gap, hand.gap_spread), -0.5 if hand.is_eastern else -1.2)
    if not (char.isdigit() and previous.isdigit()) or "٠" in (char, previous):
        step = max(
            step, rng.uniform(0.9 if hand.is_eastern else 1.2, 2.4)
        )  # a dot that touched would vanish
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
