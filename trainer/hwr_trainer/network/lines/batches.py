"""The line network's batches. Every image is distorted afresh each time that it is shown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import torch
from torch.utils.data import Dataset

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.alphabet import padded
from hwr_runtime.text.lines import RAISED, STRUCK, VARIANTS
from hwr_trainer.network import layout
from hwr_trainer.network.lines.damage import damaged
from hwr_trainer.network.lines.plan import Plan
from hwr_trainer.network.shards import Example
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.augmentation import smooth_noise

# A batch is a few groups, each of images of one width, since an LSTM is quickest without padding.
_GROUPS = 3
_GAP = max(layout.DILATIONS)  # columns between two images
_STEP = 1.08  # the ratio from one width of a group to the next
_ROUNDING = 64  # columns; few distinct widths let torch reuse its kernels
_LIKE_WIDTH = 1.15  # the ratio within which images share a group
_FALLBACKS = VARIANTS | {RAISED: ",", STRUCK: "#"}

# Standard deviations, at a strength of 1.
_SLANT, _STRETCH, _ZOOM = 0.13, 0.13, 0.09
_SHIFT, _WOBBLE = 1.2, 0.9  # pixels


@dataclass(frozen=True)
class Part:
    """Examples of one kind."""

    examples: Sequence[Example]
    share: float = 1.0
    """Of the columns that are shown."""
    damage: float = 0.0
    is_rehearsed: bool = False
    """Whether the network is to read them as it did at first, and not as they are labelled."""


class _Pool:
    """The examples of all the parts in the order of their widths, to be drawn in groups."""

    def __init__(self, parts: Sequence[Part]) -> None:
        rows = []
        for part in parts:
            total = sum(each.image.shape[1] for each in part.examples)
            rows += [(x.image.shape[1], part.share / total, x, part) for x in part.examples]
        rows.sort(key=lambda row: row[0])
        self._examples = [row[2:] for row in rows]
        self._widths, weights = np.array([row[:2] for row in rows]).T
        self._images = np.append(0, weights.cumsum())
        # A group holds fewer wide images, so it must be drawn more often to show them as often.
        self._columns = (weights * self._widths).cumsum()

    def width_at(self, quantile: float) -> float:
        """Return the width that this share of the columns are in images narrower than."""
        return float(self._widths[self._columns.searchsorted(quantile * self._columns[-1])])

    def group(
        self, width: float, count: int, rng: np.random.Generator
    ) -> list[tuple[Example, Part]]:
        """Return examples of about one width, each with its part."""
        first, last = self._widths.searchsorted([width / _LIKE_WIDTH, width * _LIKE_WIDTH])
        places = rng.uniform(self._images[first], self._images[last], count)
        return [self._examples[i - 1] for i in self._images.searchsorted(places).clip(1)]


class LineBatches(Dataset):
    """Batches by the step's number. Each has short, middling and long images, and so every task."""

    def __init__(
        self,
        parts: Sequence[Part],
        symbols: Sequence[str],
        distortion: float,
        seed: int,
        columns: int = Plan.columns,
    ) -> None:
        self._pool = _Pool(parts)
        self._indices = {symbol: index for index, symbol in enumerate(symbols)}
        self._distortion, self._seed, self._columns = distortion, seed, columns

    def __getitem__(self, step: int) -> dict[str, torch.Tensor]:
        """Return a `strip` of images in reading order, and each of the `groups` in it as its first
        column, its images and their columns. The other entries have a row for each image."""
        rng, images, groups, start = seeded(self._seed, "batch", step), [], [], 0
        examples: list[Example] = []
        rehearsed: list[bool] = []
        for quantile in (np.arange(_GROUPS) + rng.random(_GROUPS)) / _GROUPS:
            width = self._pool.width_at(quantile)
            columns = self._rounded(
                width * rng.lognormal(0, _STRETCH * self._distortion) / layout.FRAME
            )
            count = max(1, round(self._columns / _GROUPS / (columns + _GAP)))
            group, own = zip(*self._pool.group(width, count, rng), strict=True)
            columns = max(columns, self._rounded(1.5 * max(len(each.text) for each in group) + 3))
            size = columns * layout.FRAME
            shown = [distorted(each.image, size, self._distortion, rng) for each in group]
            images += [
                damaged(x, y.damage, rng) if y.damage else x
                for x, y in zip(shown, own, strict=True)
            ]
            groups.append((start, len(group), columns))
            start += len(group) * (columns + _GAP)
            examples += group
            rehearsed += [part.is_rehearsed for part in own]
        strip = np.zeros((layout.HEIGHT, -(-start // _ROUNDING) * _ROUNDING * layout.FRAME), "f4")
        inside, edge = np.zeros(strip.shape[1], np.float32), 0
        for image in images:
            strip[:, edge : edge + image.shape[1]] = image[:, ::-1]
            inside[edge : edge + image.shape[1]] = 1
            edge += image.shape[1] + _GAP * layout.FRAME
        texts = [self._encoded(each.text) for each in examples]
        arrays = {
            "strip": strip,
            "inside": inside[:: layout.FRAME].copy(),
            "groups": np.array(groups),
            "symbols": padded(texts),
            "counts": np.array([*map(len, texts)]),
            "is_rehearsed": np.array(rehearsed),
            "is_complete": np.array([each.is_complete for each in examples]),
        }
        return {name: torch.from_numpy(array) for name, array in arrays.items()}

    def _rounded(self, columns: float) -> int:
        """Torch compiles a kernel for each shape of a group, so few shapes are much quicker."""
        return round(_STEP ** round(math.log(columns, _STEP)) if self._distortion else columns)

    def _encoded(self, text: str) -> list[int]:
        """A network of release 0.2.0 has fewer symbols than the synthesis writes."""
        known = (char if char in self._indices else _FALLBACKS[char] for char in text)
        return [self._indices[char] for char in known]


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
