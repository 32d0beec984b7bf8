"""Writes a whole line in one hand: words, numbers and punctuation, and bits of its neighbours."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime.text.lines import MARKS, STRUCK, reordered
from hwr_runtime.text.script import LETTERS, TATWEEL, is_arabic
from hwr_trainer.synthesis import marks
from hwr_trainer.synthesis.drawing import Drawing, kerned
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.habits import Habits
from hwr_trainer.synthesis.illegible import crossed_out
from hwr_trainer.synthesis.pen import swollen
from hwr_trainer.synthesis.scribe import Scribe
from hwr_trainer.synthesis.tracing import Tracer

_VOWELLED = 0.08  # of all lines
_NO_HAMZA, _NO_DOTS = str.maketrans("أإآ", "ااا"), str.maketrans("ةي", "هى")
_RUN = re.compile(rf"[{LETTERS}{TATWEEL}]+|\d(?:[.,:/-]?\d)*|[^\W\d{LETTERS}]+|.")
MIRRORED = str.maketrans("()", ")(")
"""Brackets face the other way in an Arabic line."""


@dataclass(frozen=True)
class _Writer:
    """What stays the same along a line."""

    habits: Habits
    tracer: Tracer | None
    """The font that Arabic is traced from, or None for the scribe."""
    word_gap: float
    vowel_marks: float
    """For each ten units of a word's length."""
    liberties: float
    """The chance of leaving out a hamza or the dots of a final letter."""


class LineWriter:
    """Writes lines with the scribe, the built-in fonts and any others."""

    def __init__(
        self,
        fonts: Sequence[Font] = (),
        scribe_share: float = 0.65,
        built_in: bool = True,
        figures: FigureWriter | None = None,
    ) -> None:
        """Without `built_in`, Arabic is traced from the given fonts alone."""
        self._tracers = [Tracer(font) for font in [*built_in_fonts() * built_in, *fonts]]
        self._scribe, self._scribe_share = Scribe(), scribe_share
        self.figures = figures or FigureWriter(fonts)

    def draw(self, text: str, rng: np.random.Generator) -> Drawing:
        """Draw a line that has an Arabic letter. STRUCK stands for a word that is crossed out."""
        writer, drawings, gaps, space = self._writer(text, rng), [], [], 0.0
        for run in _RUN.findall(reordered(text)):
            if run == " ":
                space = writer.word_gap * rng.lognormal(0, 0.35)
                continue
            drawings.append(Drawing(self._run(writer, run, rng).segments * rng.lognormal(0, 0.07)))
            gaps.append(max(space, rng.uniform(0.8, 2.4)))
            space = 0.0
        return kerned(drawings, np.array(gaps), rng.normal(0, 0.55, len(gaps)))

    def _writer(self, text: str, rng: np.random.Generator) -> _Writer:
        habits = Habits.everyday(rng)
        tracer = None
        if rng.random() > self._scribe_share:
            tracer = self._able("".join(filter(is_arabic, text)), rng)
        vowels = rng.uniform(0.2, 1.2) if rng.random() < _VOWELLED else 0.015
        word_gap = (habits.piece_gap or 0) + rng.lognormal(1.0, 0.5)
        return _Writer(habits, tracer, word_gap, vowels, rng.choice([0.04, 0.12, 0.6]))

    def _run(self, writer: _Writer, run: str, rng: np.random.Generator) -> Drawing:
        """Draw a word, a number or a mark. Any but an Arabic word comes reversed."""
        if run == STRUCK:
            letters = "".join(rng.choice(list(LETTERS[:24]), rng.integers(3, 6)))
            return crossed_out(self._run(writer, letters, rng), rng)
        if run.isalpha() and not is_arabic(run):
            tracer = self._able(word := run[::-1], rng)
            assert tracer is not None  # some of the built-in fonts have Latin letters
            return tracer.write(word, rng)
        if run in MARKS or run[0].isdigit():
            return Drawing(
                self.figures.draw(run[::-1].translate(MIRRORED), rng).segments
                * rng.uniform(0.7, 1.4 if run[0].isdigit() else 1.1)
            )
        word = _careless(run, writer.liberties, rng)
        if writer.tracer and writer.tracer.can_write(word):
            drawing = swollen(writer.tracer.write(word, rng), 0.2 * writer.habits.looseness, rng)
        else:
            drawing = self._scribe.write_with(writer.habits, word, rng)
        return _vowelled(drawing, writer.vowel_marks, rng)

    def _able(self, characters: str, rng: np.random.Generator) -> Tracer | None:
        able = [tracer for tracer in self._tracers if tracer.can_write(characters)]
        return able[rng.integers(len(able))] if able else None


def _careless(word: str, rate: float, rng: np.random.Generator) -> str:
    """Leave out hamzas and the dots of a final letter, each with a chance of `rate`."""
    bare = word[:-1].translate(_NO_HAMZA) + word[-1].translate(_NO_HAMZA | _NO_DOTS)
    return "".join(b if rng.random() < rate else a for a, b in zip(word, bare, strict=True))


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
