"""The word network's batches. Every image is distorted afresh each time that it is shown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch.utils.data import Dataset

from hwr_runtime._internal.arrays import Ink
from hwr_runtime.preprocess.resampling import Line
from hwr_runtime.text.alphabet import encode, padded
from hwr_trainer.network import layout
from hwr_trainer.network.shards import Example
from hwr_trainer.network.words.targets import ATTRIBUTES, attributes, near_miss
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.augmentation import distort

SIZE = 48  # images in a batch
_REAL = (
    36  # of them, when adapting; synthetic images fill the rest, so that spellings stay readable
)
_GAP = max(layout.DILATIONS)  # blank columns between neighbouring images in a strip
_ROUNDING = 64  # columns; few distinct widths let torch reuse its kernels
_SYNTHETIC_STRENGTH = 0.5  # of the distortion, since no two synthetic images are alike anyway


@dataclass(frozen=True)
class Item:
    """One image of a batch, with its targets."""

    ink: Ink
    symbols: list[int] | None = None
    """Its text as indices into the alphabet, or None if there is no text to learn."""
    illegible: bool = False
    """Whether it is crossed out, or noise."""
    category: int = -1
    """The index of its label, for a real scan."""


@dataclass(frozen=True)
class Batches(Dataset):
    """The batch for each training step: synthetic images, mixed with any `real` ones.

    Beside what `collate` gives, it has the images' `texts` as rows, followed by near misses.
    """

    synthetic: Sequence[Example]
    real: Sequence[Item]
    distortion: float
    seed: int

    def __getitem__(self, step: int) -> dict[str, torch.Tensor]:
        rng, items = seeded(self.seed, "batch", step), []
        for index in rng.integers(len(self.real), size=_REAL) if self.real else ():
            items.append(_distorted(self.real[index], self.distortion, rng))
        for index in rng.integers(len(self.synthetic), size=SIZE - len(items)):
            drawn = self.synthetic[index]
            item = Item(drawn.image / np.float32(255), encode(drawn.text), not drawn.text)
            items.append(_distorted(item, self.distortion * _SYNTHETIC_STRENGTH, rng))
        texts = [item.symbols or [] for item in items]
        rivals = [near_miss(text, rng) if text else [] for text in texts]
        return collate(items) | {"texts": torch.from_numpy(padded(texts + rivals))}


def _distorted(item: Item, strength: float, rng: np.random.Generator) -> Item:
    is_kept = rng.random() > 0.85 or not strength
    return item if is_kept else replace(item, ink=distort(item.ink, rng, strength))


def collate(examples: Sequence[Item]) -> dict[str, torch.Tensor]:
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
