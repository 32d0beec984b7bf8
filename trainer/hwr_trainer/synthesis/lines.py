"""Writes a whole line in one hand: words, numbers and punctuation, and bits of its neighbours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime.text.lines import MARKS, reordered
from hwr_runtime.text.script import is_arabic
from hwr_trainer.synthesis import marks
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.figures import write_figures
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.scribe import Habits, Scribe
from hwr_trainer.synthesis.tracing import Tracer
from hwr_trainer.synthesis.words import casual

_MAGHREBI = 0.06  # of the scribe's lines
_VOWELLED = 0.08  # of all lines
_RUN = re.compile(rf"[a-z]+|\d(?:[.,:/-]?\d)*|[{re.escape(MARKS)} ]|[^\da-z {re.escape(MARKS)}]+")


@dataclass(frozen=True)
class _Writer:
    """What stays the same along a line."""

    habits: Habits
    tracer: Tracer | None
    """The font that Arabic is traced from, or None for the scribe."""
    word_gap: float
    vowel_marks: float
    """For each ten units of a word's length."""


class LineWriter:
    """Writes lines with the scribe, the built-in fonts and any others."""

    def __init__(self, fonts: Sequence[Font] = (), scribe_share: float = 0.65) -> None:
        self._tracers = [Tracer(font) for font in [*built_in_fonts(), *fonts]]
        self._scribe, self._scribe_share = Scribe(), scribe_share

    def draw(self, text: str, rng: np.random.Generator) -> Drawing:
        """Draw a line that has an Arabic letter. Its characters must be among LINE_SYMBOLS."""
        writer, placed, edge = self._writer(text, rng), [], 0.0
        for run in _RUN.findall(reordered(text)):
            if run == " ":
                edge -= max(0, writer.word_gap * rng.lognormal(0, 0.35) - 1)
                continue
            drawing = self._run(writer, run, rng)
            drawing = Drawing(drawing.segments * rng.lognormal(0, 0.08))
            low, high = drawing.bounds()
            gap = rng.uniform(0.4, 1.6)
            placed.append(drawing.moved(edge - gap - high[0], rng.normal(0, 0.55)))
            edge -= gap + high[0] - low[0]
        return Drawing.together(placed)

    def _writer(self, text: str, rng: np.random.Generator) -> _Writer:
        habits = replace(
            Habits.random(rng),
            quick=rng.random() < 0.85,
            stacks=rng.choice([0, 0.4, 0.9], p=[0.35, 0.3, 0.35]),
            maghrebi=rng.random() < _MAGHREBI,
        )
        tracer = None
        if rng.random() > self._scribe_share:
            tracer = self._able("".join(filter(is_arabic, text)), rng)
        vowels = rng.uniform(0.2, 1.2) if rng.random() < _VOWELLED else 0.015
        return _Writer(habits, tracer, rng.lognormal(1.35, 0.4), vowels)

    def _run(self, writer: _Writer, run: str, rng: np.random.Generator) -> Drawing:
        """Draw a word, a number or a mark. Any but an Arabic word comes reversed."""
        if run.isascii() and run.isalpha():
            word = str(rng.choice([run[::-1], run[::-1].title(), run[::-1].upper()]))
            tracer = self._able(word, rng)
            assert tracer is not None  # some of the built-in fonts have Latin letters
            return tracer.write(word, rng)
        if run in MARKS or run[0].isdigit():
            return Drawing(write_figures(run[::-1], rng).segments * rng.uniform(0.65, 1))
        word = casual(run, rng)
        if writer.tracer and writer.tracer.can_write(word):
            return _vowelled(writer.tracer.write(word, rng), writer.vowel_marks, rng)
        return _vowelled(self._scribe.write_with(writer.habits, word, rng), writer.vowel_marks, rng)

    def _able(self, characters: str, rng: np.random.Generator) -> Tracer | None:
        able = [tracer for tracer in self._tracers if tracer.can_write(characters)]
        return able[rng.integers(len(able))] if able else None


def _vowelled(word: Drawing, rate: float, rng: np.random.Generator) -> Drawing:
    """Add vowel marks and shaddas at random. Transcriptions leave them out."""
    low, high = word.bounds()
    strokes = []
    for _ in range(rng.poisson(rate * (high[0] - low[0]) / 10)):
        level = rng.normal(-9, 1.2) if rng.random() < 0.8 else rng.normal(4, 0.8)
        place = np.array([rng.uniform(low[0], high[0]), level])
        name = "shadda" if level < 0 and rng.random() < 0.25 else "vowel"
        strokes += [place + stroke for stroke in marks.sign(name, rng)]
    return Drawing.together([word, Drawing.of(strokes)]) if strokes else word


def with_neighbours(line: Drawing, rng: np.random.Generator) -> Drawing:
    """Add the tips of strokes from the lines above and below, as a crop leaves them."""
    low, high = line.bounds()
    pieces = [line]
    for side in (-1, 1):
        # The line itself, shifted along and cut off, serves as its own neighbour.
        other = line.moved(rng.uniform(-15, 15), side * rng.uniform(15, 21)).segments
        x, y = other[..., 0], other[..., 1]
        inside = (y > low[1] - rng.uniform(0, 3)) & (y < high[1] + rng.uniform(0, 3))
        inside &= (
            (x > low[0]) & (x < high[0]) & ((y < min(-10, low[1] + 2)) | (y > max(5, high[1] - 2)))
        )
        pieces.append(Drawing(other[inside.all(axis=1)]))
    return Drawing.together(pieces)
