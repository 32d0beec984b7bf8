"""Writes a line of Latin script by hand, from left to right, with numbers and punctuation."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.letterforms import smooth
from hwr_trainer.synthesis.pen import swollen
from hwr_trainer.synthesis.tracing import Tracer

_RUN = re.compile(r"\d(?:[.,:/-]?\d)*| |[^\d ]+")
_LETTER_BY_LETTER = 0.55  # of the writers; the others trace whole words from one font
_X_HEIGHT = 5.0  # where an ascender is about 10
_ENDS_HIGH = "bovwfrt"


@dataclass(frozen=True)
class _Writer:
    """What stays the same along a line."""

    fonts: Sequence[Font]
    """Each letter is from one of these, and mostly the same one."""
    seed: int
    is_lettered: bool
    joins: float
    """The chance that the pen stays down between two small letters."""
    gap: float
    word_gap: float
    reach: Array
    """The factors on ascenders and on descenders."""


class LatinWriter:
    def __init__(self, fonts: Sequence[Font], figures: FigureWriter, built_in: bool = True) -> None:
        self._fonts = [x for x in [*built_in_fonts() * built_in, *fonts] if x.has("aXx")]
        self._figures = figures

    def draw(self, text: str, rng: np.random.Generator) -> Drawing | None:
        """Returns None if no font has all of the text's characters."""
        if not (able := [x for x in self._fonts if x.has(re.sub(r"[\d ]", "", text))]):
            return None
        writer, placed, edge = _writer(able, rng), [], 0.0
        for run in _RUN.findall(text):
            if run == " ":
                edge += writer.word_gap * rng.lognormal(0, 0.3)
                continue
            word = Drawing(self._run(run, writer, rng).segments * rng.lognormal(0, 0.06))
            (left, _), (right, _) = word.bounds()
            placed.append(word.moved(edge - left, rng.normal(0, 0.35)))
            edge += right - left + writer.gap
        return Drawing.together(placed)

    def _run(self, run: str, writer: _Writer, rng: np.random.Generator) -> Drawing:
        if run[0].isdigit():
            return Drawing(self._figures.draw(run, rng).segments * rng.uniform(0.7, 1.35))
        font = writer.fonts[0]
        word = _lettered(run, writer, rng) if writer.is_lettered else _traced(font, run, rng)
        x, y = word.segments.T
        up, down = 100 * writer.reach * rng.lognormal(0, 0.08, 2)
        y = np.interp(
            y, [-100 - _X_HEIGHT, -_X_HEIGHT, 0, 100], [-up - _X_HEIGHT, -_X_HEIGHT, 0, down]
        )
        return swollen(Drawing(np.array([x, y]).T), 0.16, rng)


def _writer(fonts: Sequence[Font], rng: np.random.Generator) -> _Writer:
    return _Writer(
        fonts=[fonts[i] for i in rng.integers(len(fonts), size=rng.choice([1, 3, 8]))],
        seed=int(rng.integers(2**31)),
        is_lettered=rng.random() < _LETTER_BY_LETTER,
        joins=rng.choice([0, 0.3, 0.6, 0.9]),
        gap=rng.uniform(0.3, 1.7),
        word_gap=rng.lognormal(1.3, 0.35),
        reach=rng.lognormal(-0.05, 0.28, 2),
    )


def _lettered(word: str, writer: _Writer, rng: np.random.Generator) -> Drawing:
    """Write a word in letters from several fonts, and join some of them, as most people do now."""
    placed, edge, pen = [], 0.0, None
    for char in word:
        choice = writer.seed // (1 + ord(char)) + (rng.random() < 0.1)
        glyph = _glyph(writer.fonts[choice % len(writer.fonts)], char, int(rng.integers(2)))
        shear = np.diag(rng.lognormal(0, (0.12, 0.08))) + np.array(
            [[0, 0], [rng.normal(0, 0.07), 0]]
        )
        points = glyph.segments @ shear + np.array([0, rng.normal(0, 0.25)])
        body = points[(points[..., 1] > -_X_HEIGHT - 0.5) & (points[..., 1] < 0.5)]
        body = body if len(body) and char.islower() else points.reshape(-1, 2)
        shift = np.array([edge - body[:, 0].min(), 0])
        points, body = points + shift, body + shift
        if pen is not None and char.islower() and rng.random() < writer.joins:
            entry = body[(body @ (1, 0.45)).argmin()]
            placed.append(Drawing.of([smooth(np.array([pen, (pen + entry) / 2 + 0.3, entry]))]))
        placed.append(Drawing(points))
        pen = (
            body[(body @ (1, -0.4 if char in _ENDS_HIGH else 0.6)).argmax()]
            if char.islower()
            else None
        )
        edge = body[:, 0].max() + max(rng.normal(writer.gap, 0.4), 0.1) + 0.4 * (not char.isalpha())
    return Drawing.together(placed)


@cache
def _glyph(font: Font, char: str, variant: int) -> Drawing:
    return _traced(font, char, np.random.default_rng([variant, ord(char)]))


def _traced(font: Font, run: str, rng: np.random.Generator) -> Drawing:
    """Trace a run at the common x-height, since fonts differ in it far more than writers do."""
    scale = _X_HEIGHT / _x_height(font)
    x, y = Tracer(font).traced(run, rng, looseness=0.45).segments.T
    above = -_X_HEIGHT + (y + _x_height(font)) * (10 - _X_HEIGHT) / max(10 - _x_height(font), 3.5)
    return Drawing(np.array([x * scale, np.where(y < -_x_height(font), above, y * scale)]).T)


@cache
def _x_height(font: Font) -> float:
    tops = [-Tracer(font).traced(x, np.random.default_rng(0), 0).bounds()[0][1] for x in "acemnux"]
    return float(np.clip(np.median(tops), 2.5, 8))
