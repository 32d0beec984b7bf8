"""Makes training batches. Each depends only on the seed and its number, so training can resume."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import torch
from torch.utils.data import Dataset

from hwr_runtime._internal.arrays import Ink
from hwr_runtime.cleaning import clean
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import encode
from hwr_trainer.network import layout
from hwr_trainer.network.targets import ATTRIBUTES, attributes
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.augmentation import distort
from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.illegible import crossed_out, noise
from hwr_trainer.synthesis.pen import put_on_paper

SIZE = 48  # images in a batch
_ILLEGIBLE_SHARE = 0.035  # of the synthetic words, which are crossed out or replaced by noise
_REAL_SHARE = 0.75  # when adapting; synthetic images fill the rest, so that spellings stay readable
_GAP = max(layout.DILATIONS)  # blank columns between neighbouring images in a strip
_ROUNDING = 64  # columns; few distinct widths let torch reuse its kernels
# Drawing a synthetic batch takes longer than training on it, so each is used three times: when it
# is drawn, and again after each of these numbers of newer batches.
_REUSE_DELAYS = (0, 40, 120)


@dataclass(frozen=True)
class Example:
    """One training image with its targets."""

    ink: Ink
    symbols: list[int] | None = None
    """Its text as indices into the alphabet, or None if there is no text to learn."""
    illegible: bool = False
    """Whether it is crossed out, or noise."""
    category: int = -1
    """The index of its label, for a real scan."""


@dataclass(frozen=True)
class Batches(Dataset):
    """The batch for each training step: synthetic images, mixed with any `real` ones."""

    seed: int
    fonts: Sequence[Font] = ()
    excluded: Sequence[str] = ()
    real: Sequence[Example] = ()

    def __getitem__(self, step: int) -> dict[str, torch.Tensor]:
        if self.real:
            return self._draw(step)
        newest, use = divmod(step, len(_REUSE_DELAYS))
        batch = self._cached_draw(newest - _REUSE_DELAYS[use])
        # The loader moves what it is given to shared memory, of which containers have little.
        return {name: array.clone() for name, array in batch.items()}

    @cached_property
    def _cached_draw(self) -> Callable[[int], dict[str, torch.Tensor]]:
        return lru_cache(maxsize=len(_REUSE_DELAYS) * _REUSE_DELAYS[-1])(self._draw)

    def _draw(self, number: int) -> dict[str, torch.Tensor]:
        rng, examples = seeded(self.seed, "batch", number), []
        if self.real:
            for index in rng.integers(len(self.real), size=int(SIZE * _REAL_SHARE)):
                scan = self.real[index]
                ink = distort(scan.ink, rng) if rng.random() < 0.85 else scan.ink
                examples.append(Example(ink, scan.symbols, category=scan.category))
        while len(examples) < SIZE:
            if example := self._synthetic(rng):
                examples.append(example)
        return collate(examples)

    @cached_property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(self.excluded)

    @cached_property
    def synthesiser(self) -> Synthesiser:
        return Synthesiser(self.fonts)

    def _synthetic(self, rng: np.random.Generator) -> Example | None:
        text = self.vocabulary.draw(rng)
        drawing = self.synthesiser.draw(text, rng)
        if illegible := len(text) > 1 and rng.random() < _ILLEGIBLE_SHARE:
            drawing = crossed_out(drawing, rng) if rng.random() < 0.75 else noise(rng)
        ink = clean(put_on_paper(drawing, rng))
        return None if ink is None else Example(ink, None if illegible else encode(text), illegible)


def collate(examples: Sequence[Example]) -> dict[str, torch.Tensor]:
    """Lay the images side by side in one strip, and return it with their places and targets.

    `strip` is (height, width). `starts` and `lengths` are (examples,), in columns of `layout.FRAME`
    pixels. `symbols` holds all the texts end to end, and `counts` their lengths.
    """
    lines = [Line(layout.HEIGHT)(example.ink)[:, ::-1] for example in examples]  # in reading order
    lengths = np.array([line.shape[1] // layout.FRAME for line in lines])
    ends = (lengths + _GAP).cumsum()
    starts = ends - lengths - _GAP
    strip = np.zeros(
        (layout.HEIGHT, -(-ends[-1] // _ROUNDING) * _ROUNDING * layout.FRAME), np.float32
    )
    for start, line in zip(starts * layout.FRAME, lines, strict=True):
        strip[:, start : start + line.shape[1]] = line
    texts = [example.symbols or [] for example in examples]
    arrays = {
        "strip": strip,
        "starts": starts,
        "lengths": lengths,
        "symbols": np.array([symbol for text in texts for symbol in text], np.int64),
        "counts": np.array([len(text) for text in texts]),
        "attributes": np.stack(
            [attributes(t) if t else np.zeros(ATTRIBUTES, np.float32) for t in texts]
        ),
        "spoilt": np.array([example.illegible for example in examples], np.float32),
        "categories": np.array([example.category for example in examples]),
    }
    return {name: torch.from_numpy(array) for name, array in arrays.items()}
