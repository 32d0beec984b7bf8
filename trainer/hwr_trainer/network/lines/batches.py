"""The line network's batches. Every image is distorted afresh each time that it is shown."""

from collections.abc import Sequence

import cv2
import numpy as np
import torch
from torch.utils.data import Dataset

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.alphabet import padded
from hwr_trainer.network import layout
from hwr_trainer.network.lines.damage import damaged
from hwr_trainer.network.shards import Example
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.augmentation import smooth_noise

# A batch is a few groups, each of images of one width, since an LSTM is quickest without padding.
_GROUPS, _REAL_GROUPS = 3, 2
_GROUP_COLUMNS = 560
_GAP = max(layout.DILATIONS)  # columns between two images
_ROUNDING = 64  # columns; few distinct widths let torch reuse its kernels
_LIKE_WIDTH = 1.15  # the ratio within which images share a group

# Standard deviations, at a strength of 1.
_SLANT, _STRETCH, _ZOOM = 0.13, 0.13, 0.09
_SHIFT, _WOBBLE = 1.2, 0.9  # pixels


class _Pool:
    """Examples in the order of their widths, to be drawn in groups."""

    def __init__(self, examples: Sequence[Example]) -> None:
        self.examples = sorted(examples, key=lambda each: each.image.shape[1])
        self.widths = np.array([each.image.shape[1] for each in self.examples])
        # A group holds fewer wide images, so it must be drawn more often to show them as often.
        self._reached = self.widths.cumsum()

    def group(self, rng: np.random.Generator) -> list[Example]:
        width = self.widths[self._reached.searchsorted(rng.integers(self._reached[-1]))]
        first, last = self.widths.searchsorted([width / _LIKE_WIDTH, width * _LIKE_WIDTH])
        count = max(1, round(_GROUP_COLUMNS / (width / layout.FRAME + _GAP)))
        return [self.examples[index] for index in rng.integers(first, last, count)]


class LineBatches(Dataset):
    """Batches by the step's number. With real examples, most of each batch is those, and
    they alone get the `damage`."""

    def __init__(
        self,
        synthetic: Sequence[Example],
        real: Sequence[Example],
        symbols: Sequence[str],
        distortion: float,
        seed: int,
        damage: float = 0,
    ) -> None:
        self._pools = [(_Pool(synthetic), 0.0)] * _GROUPS
        if real:
            self._pools[:_REAL_GROUPS] = [(_Pool(real), damage)] * _REAL_GROUPS
        self._indices = {symbol: index for index, symbol in enumerate(symbols)}
        self._distortion, self._seed = distortion, seed

    def __getitem__(self, step: int) -> dict[str, torch.Tensor]:
        """Return a `strip` of images in reading order, and each of the `groups` in it as its first
        column, its images and their columns. The other entries have a row for each image."""
        rng, images, examples, groups, start = seeded(self._seed, "batch", step), [], [], [], 0
        for pool, damage in self._pools:
            group = pool.group(rng)
            stretch = rng.lognormal(0, _STRETCH * self._distortion)
            usual = np.mean([each.image.shape[1] for each in group]) * stretch / layout.FRAME
            columns = max(round(usual), int(1.4 * max(len(each.text) for each in group)) + 3)
            size = columns * layout.FRAME
            shown = [distorted(each.image, size, self._distortion, rng) for each in group]
            images += [damaged(each, damage, rng) for each in shown] if damage else shown
            groups.append((start, len(group), columns))
            start += len(group) * (columns + _GAP)
            examples += group
        strip = np.zeros((layout.HEIGHT, -(-start // _ROUNDING) * _ROUNDING * layout.FRAME), "f4")
        inside, edge = np.zeros(strip.shape[1], np.float32), 0
        for image in images:
            strip[:, edge : edge + image.shape[1]] = image[:, ::-1]
            inside[edge : edge + image.shape[1]] = 1
            edge += image.shape[1] + _GAP * layout.FRAME
        arrays = {
            "strip": strip,
            "inside": inside[:: layout.FRAME].copy(),
            "groups": np.array(groups),
            "symbols": padded([[self._indices[char] for char in x.text] for x in examples]),
            "counts": np.array([len(each.text) for each in examples]),
            "is_complete": np.array([each.is_complete for each in examples]),
        }
        return {name: torch.from_numpy(array) for name, array in arrays.items()}


def group_columns(columns: torch.Tensor, start: int, images: int, length: int) -> torch.Tensor:
    """Cut one group out of a strip's (columns, channels), as (columns, images, channels)."""
    own = columns[start : start + images * (length + _GAP)]
    return own.reshape(images, length + _GAP, -1)[:, :length].transpose(0, 1)


def distorted(image: Array, width: int, strength: float, rng: np.random.Generator) -> Array:
    """Return an example's image at another width, slant, size and pen, from 0 to 1."""
    height = len(image)
    y, x = np.indices((height, width), np.float32)
    y -= (height - 1) / 2
    slant, zoom, shift = strength * rng.normal(0, [_SLANT, _ZOOM, _SHIFT])
    wobble = smooth_noise(y.shape, rng.uniform(10, 24), rng) * (strength * _WOBBLE)
    columns = (x + slant * y + 1.3 * wobble[..., 0]) * (image.shape[1] / width)
    rows = y * np.exp(zoom) + wobble[..., 1] + shift + (height - 1) / 2
    ink: Array = np.ascontiguousarray(image, np.float32) / 255
    ink = cv2.remap(ink, columns.astype(np.float32), rows.astype(np.float32), cv2.INTER_LINEAR)
    if rng.random() < 0.5 * strength:
        # After a blur, a low ramp thickens the strokes and a high one thins them.
        ink = cv2.GaussianBlur(ink, (0, 0), rng.uniform(0.5, 1.1))
        low = rng.uniform(0, 0.3) * ink.max()
        ink = ((ink - low) / max(rng.uniform(0.3, 0.7) * ink.max(), 1e-3)).clip(0, 1)
    return ink
