"""Draws the line network's synthetic images."""

from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.ctc.normalising import normalised
from hwr_runtime.text.lines import reordered
from hwr_trainer.network.lines.plan import Mix
from hwr_trainer.network.lines.texts import amount_text, figures_text, line_text
from hwr_trainer.network.shards import Drawer, Example
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.illegible import crossed_out, noise
from hwr_trainer.synthesis.lines import LineWriter, with_neighbours
from hwr_trainer.synthesis.paper import put_in_field

_NEIGHBOURS = 0.15  # of the lines
_PATTERNED_FIGURES, _PATTERNED_LINES = 0.45, 0.1


def network_input(page: Grey) -> Array | None:
    """Clean and normalise a page as the runtime does, to 8 bits. Returns None for a blank."""
    writing = clean_field(page)
    return None if writing is None else np.rint(255 * normalised(writing.ink)).astype(np.uint8)


class LineDrawer(Drawer[Mix]):
    """Draws lines and figures."""

    def example(self, rng: np.random.Generator) -> Example | None:
        page, text = self.page(rng)
        image = network_input(page)
        return None if image is None else Example(image, reordered(text))

    def page(self, rng: np.random.Generator) -> tuple[Grey, str]:
        """Return a synthetic scan and its text in logical order, which is empty if illegible."""
        writer, vocabulary = _tools(self.fonts, self.mix.scribe, self.excluded)
        if is_figures := rng.random() < self.mix.figures:
            drawing = writer.figures.draw(text := figures_text(rng, self.mix.eastern), rng)
        elif rng.random() < self.mix.amounts:
            drawing = writer.draw(text := amount_text(vocabulary, rng), rng)
        else:
            drawing = writer.draw(text := line_text(vocabulary, rng, self.mix.nonsense), rng)
        if rng.random() < self.mix.illegible and len(text) > 2:
            drawing, text = crossed_out(drawing, rng) if rng.random() < 0.7 else noise(rng), ""
        elif not is_figures and rng.random() < _NEIGHBOURS:
            drawing = with_neighbours(drawing, rng)
        patterned = _PATTERNED_FIGURES if is_figures else _PATTERNED_LINES
        return put_in_field(drawing, rng, patterned), text


@lru_cache(maxsize=1)
def _tools(
    fonts: tuple[bytes, ...], scribe: float, excluded: tuple[str, ...]
) -> tuple[LineWriter, Vocabulary]:
    return LineWriter(list(map(Font, fonts)), scribe), Vocabulary(excluded)
