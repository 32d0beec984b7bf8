"""Draws the line network's synthetic images."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey, Ink
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.ctc.normalising import normalised
from hwr_runtime.text.lines import reordered
from hwr_runtime.text.script import is_arabic
from hwr_trainer.network.lines.figure_texts import figures_text
from hwr_trainer.network.lines.plan import Mix
from hwr_trainer.network.lines.texts import arabic_amount, arabic_text, french_text
from hwr_trainer.network.materials import Materials
from hwr_trainer.network.shards import Drawer, Example
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.synthesis.figures import FigureWriter
from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.illegible import crossed_out, noise
from hwr_trainer.synthesis.latin import LatinWriter
from hwr_trainer.synthesis.lines import LineWriter, with_neighbours
from hwr_trainer.synthesis.paper import put_in_field, scanned_field
from hwr_trainer.synthesis.typesetting import Typesetter

_NEIGHBOURS = 0.15  # of the lines
_PATTERNED_FIGURES, _PATTERNED_LINES = 0.45, 0.1
_LATIN_PEN = 0.78  # its small letters have more loops to keep open
_PRINTED_FIGURES = 0.5  # of `mix.printed`


def network_input(page: Grey) -> Array | None:
    """Clean and normalise a page as the runtime does, to 8 bits. Returns None for a blank."""
    writing = clean_field(page)
    return None if writing is None else _in_8_bits(writing.ink)


def _in_8_bits(ink: Ink) -> Array:
    return np.rint(255 * normalised(ink)).astype(np.uint8)


@dataclass(frozen=True)
class _Tools:
    vocabulary: Vocabulary
    arabic: LineWriter
    latin: LatinWriter
    typesetter: Typesetter


class LineDrawer(Drawer[Mix]):
    """Draws lines and figures."""

    def example(self, rng: np.random.Generator) -> Example | None:
        mix, hands = self.mix, self.materials.hands
        if hands and rng.random() < mix.spliced:
            ink = hands.write(text := self._arabic(rng, is_plain=True), rng)
            return None if ink is None else Example(_in_8_bits(ink), text)
        page, text = self.page(rng)
        image = network_input(page)
        return None if image is None else Example(image, reordered(text))

    def page(self, rng: np.random.Generator) -> tuple[Grey, str]:
        """Return a synthetic scan and its text in logical order, which is empty if illegible."""
        while True:
            if found := self._page(rng):
                return found

    def _page(self, rng: np.random.Generator) -> tuple[Grey, str] | None:
        """Returns None if no font has the text's characters."""
        mix, tools = self.mix, self._tools
        is_figures = rng.random() < mix.figures
        is_printed = rng.random() < mix.printed * (_PRINTED_FIGURES if is_figures else 1)
        patterned = _PATTERNED_FIGURES if is_figures else _PATTERNED_LINES
        if is_figures:
            text = figures_text(rng, mix.eastern, by_hand=not is_printed)
        elif rng.random() < mix.french:
            text = french_text(tools.vocabulary, rng, mix.amounts)
        else:
            text = self._arabic(rng)
        if is_printed:
            ink = tools.typesetter.set(text, rng)
            return None if ink is None else (scanned_field(ink, rng, patterned), text)
        writer = (
            tools.arabic.figures if is_figures else tools.arabic if is_arabic(text) else tools.latin
        )
        if (drawing := writer.draw(text, rng)) is None:
            return None
        if rng.random() < mix.illegible and len(text) > 2:
            drawing, text = crossed_out(drawing, rng) if rng.random() < 0.7 else noise(rng), ""
        elif not is_figures and rng.random() < _NEIGHBOURS:
            drawing = with_neighbours(drawing, rng)
        return put_in_field(
            drawing, rng, patterned, _LATIN_PEN if writer is tools.latin else 1
        ), text

    def _arabic(self, rng: np.random.Generator, is_plain: bool = False) -> str:
        if rng.random() < self.mix.amounts:
            return arabic_amount(self._tools.vocabulary, rng, is_plain)
        return arabic_text(self._tools.vocabulary, rng, self.mix.nonsense, is_plain)

    @property
    def _tools(self) -> _Tools:
        return _tools(self.fonts, self.mix.scribe, self.excluded, self.materials)


@lru_cache(maxsize=1)
def _tools(
    fonts: tuple[bytes, ...], scribe: float, excluded: tuple[str, ...], materials: Materials
) -> _Tools:
    faces = [*map(Font, fonts)]
    figures = FigureWriter(faces, real=materials.digits)
    arabic = LineWriter(faces, scribe, figures=figures)
    typesetter = Typesetter([*materials.typefaces] * 3 + faces)  # most print is in a text face
    return _Tools(Vocabulary(excluded), arabic, LatinWriter(faces, figures), typesetter)
