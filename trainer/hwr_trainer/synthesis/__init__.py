"""Generates synthetic handwriting from text.

A `Hand` gives the pen's path for each word, either from stroke templates of the letters (`scribe`)
or by tracing a font (`tracing`). `pen` then warps the path, inks it and simulates a scan.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.text.script import as_written, is_arabic, runs_from_right
from hwr_trainer.synthesis.drawing import Drawing, in_a_line
from hwr_trainer.synthesis.fonts import Font, built_in_fonts
from hwr_trainer.synthesis.habits import Habits, Style
from hwr_trainer.synthesis.pen import put_on_paper
from hwr_trainer.synthesis.scribe import Scribe
from hwr_trainer.synthesis.tracing import Tracer

_SCRIBE_SHARE = 0.55  # the chance of using the scribe where a font could write the text too


class Hand(Protocol):
    """A source of pen paths. A `run` is one word or number, in a single script."""

    def can_write(self, run: str) -> bool: ...

    def write(self, run: str, rng: np.random.Generator) -> Drawing: ...


class Synthesiser:
    """Writes text in random handwriting, with the scribe, the built-in fonts and any `fonts`."""

    def __init__(self, fonts: Sequence[Font] = (), habits: Style = Habits.random) -> None:
        self._scribe = Scribe(habits)
        self._tracers = [Tracer(font) for font in [*built_in_fonts(), *fonts]]

    def fault(self, text: str) -> str | None:
        """Return the reason why the text cannot be written, or None if it can."""
        runs = runs_from_right(as_written(text))
        for run in runs:
            if not self._can_write(run):
                missing = [
                    f"{c!r} (U+{ord(c):04X})" for c in dict.fromkeys(run) if not self._can_write(c)
                ]
                return f"no font can draw {', '.join(missing) or repr(run)}"
        return None if runs else "it has nothing to draw"

    def draw(self, text: str, rng: np.random.Generator) -> Drawing:
        """Return a random pen path for the text, for which `fault` must return None."""
        hand: Hand | None = None
        words: list[Drawing] = []
        for run in runs_from_right(as_written(text)):
            if hand is None or not hand.can_write(run):
                hand = self._choose(run, rng)
            size = rng.lognormal(0, 0.15) if words else 1
            words.append(Drawing(hand.write(run, rng).segments * size))
        gaps = rng.uniform(1 if is_arabic(text) else 3, 6, len(words))
        return in_a_line(words, gaps, rng.normal(0, 1.2, len(words)))

    def write(self, text: str, rng: np.random.Generator) -> Grey:
        """Return a random greyscale image of the text, for which `fault` must return None."""
        return put_on_paper(self.draw(text, rng), rng)

    def _can_write(self, run: str) -> bool:
        return self._scribe.can_write(run) or any(each.can_write(run) for each in self._tracers)

    def _choose(self, run: str, rng: np.random.Generator) -> Hand:
        able = [tracer for tracer in self._tracers if tracer.can_write(run)]
        if self._scribe.can_write(run) and (not able or rng.random() < _SCRIBE_SHARE):
            return self._scribe
        return able[rng.integers(len(able))]
