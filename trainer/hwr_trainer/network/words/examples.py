"""Draws the word network's synthetic images."""

from functools import lru_cache

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning import clean
from hwr_runtime.text.script import LETTERS
from hwr_trainer.network.shards import Drawer, Example
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.network.words.plan import Mix
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.habits import Habits
from hwr_trainer.synthesis.illegible import crossed_out, noise
from hwr_trainer.synthesis.paper import put_in_field
from hwr_trainer.synthesis.pen import put_on_paper

_IN_A_FIELD = 0.4  # of the everyday hands; the others have the plain paper of an enrolled spelling
_PATTERNED = 0.05  # of those fields
_SPLICED = frozenset(LETTERS + " ")


class WordDrawer(Drawer[Mix]):
    """Draws words, names and single letters. They are not yet scaled to the network's height."""

    def example(self, rng: np.random.Generator) -> Example | None:
        careful, everyday, vocabulary = _tools(self.fonts, self.excluded)
        text, is_everyday = vocabulary.draw(rng), rng.random() < self.mix.everyday
        if (hands := self.materials.hands) and rng.random() < self.mix.spliced:
            line = hands.write(text, rng) if _SPLICED.issuperset(text) else None
            if line is not None:
                return _example(np.pad(255 - 255 * line, 6, constant_values=255).astype("u1"), text)
        drawing = (everyday if is_everyday else careful).draw(text, rng)
        if len(text) > 1 and rng.random() < self.mix.illegible:
            drawing, text = crossed_out(drawing, rng) if rng.random() < 0.75 else noise(rng), ""
        if is_everyday and rng.random() < _IN_A_FIELD:
            return _example(put_in_field(drawing, rng, _PATTERNED), text)
        return _example(put_on_paper(drawing, rng), text)


def _example(page: Grey, text: str) -> Example | None:
    ink = clean(page)
    return None if ink is None else Example(np.rint(255 * ink).astype(np.uint8), text)


@lru_cache(maxsize=1)
def _tools(
    fonts: tuple[bytes, ...], excluded: tuple[str, ...]
) -> tuple[Synthesiser, Synthesiser, Vocabulary]:
    faces = list(map(Font, fonts))
    return Synthesiser(faces), Synthesiser(faces, Habits.everyday), Vocabulary(excluded)
