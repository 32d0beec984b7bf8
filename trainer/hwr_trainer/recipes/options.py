"""The tables of a recipe that say how to train, and that a device never sees."""

import math
from dataclasses import dataclass, field
from typing import Literal

from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.version import FIRST_RELEASE

MAX_UNKNOWN_SHARE = 0.9


@dataclass(frozen=True)
class Augmentation:
    """The `[augmentation]` table: how many distorted copies of the samples to train on."""

    copies: int = 9
    """Distorted copies of each sample."""
    min_images: int = 0
    """A class with few samples gets more copies, until it has this many images."""
    max_images: int = 10000
    """A class with many samples gets fewer, down to none, to stay within this many images."""
    max_total: int | None = None
    """The limit on the images of all classes together, for a closed-set member."""

    def __post_init__(self) -> None:
        require(0 <= self.copies <= 1000, "copies", self.copies, "from 0 to 1000")
        require(0 <= self.min_images <= 10000, "min_images", self.min_images, "from 0 to 10000")
        require(
            self.max_images >= self.min_images, "max_images", self.max_images, "at least min_images"
        )
        require((self.max_total or 0) >= 0, "max_total", self.max_total, "at least 0")

    def count_among(self, samples: int, total: int) -> int:
        """Return `count` for a closed-set member, which sees `total` samples of all classes."""
        room = self.max_images if self.max_total is None else self.max_total // total - 1
        return max(0, min(self.count(samples), room))

    def count(self, samples: int) -> int:
        """Return the number of copies of each sample, for a class with this many samples."""
        samples = max(samples, 1)
        wanted = max(self.copies, math.ceil(self.min_images / samples) - 1)
        return max(0, min(wanted, self.max_images // samples - 1))


@dataclass(frozen=True)
class Synthesis:
    """The `[synthesis]` table: how many images to draw from a class's spellings."""

    images: int = 0
    """Synthetic images of each spelling of a class with no samples."""
    replaced_by_sample: int = 1
    """How many of them each real sample makes unnecessary."""

    def __post_init__(self) -> None:
        require(0 <= self.images <= 10000, "images", self.images, "from 0 to 10000")
        require(
            self.replaced_by_sample >= 0,
            "replaced_by_sample",
            self.replaced_by_sample,
            "at least 0",
        )

    def count(self, samples: int) -> int:
        """Return the number of images of each spelling, for a class with this many samples."""
        return max(0, self.images - self.replaced_by_sample * samples)


@dataclass(frozen=True)
class Design:
    """The `[design]` table: what `fit` tunes before it freezes the recipe.

    Everything else keeps the recipe's values.
    """

    tune: tuple[Literal["scales", "densities", "delta", "alpha", "beta", "measure"], ...] = (
        "scales",
        "delta",
        "alpha",
        "beta",
    )
    classes: int = 10
    """The number of classes that the search, and an open recipe's tuning, are done on."""
    search: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """Settings, such as `curvelet.columns`, each with the values to choose from."""
    folds: int = 5
    """The number of folds in the cross-validation of closed-set members."""
    unknown_share: float | None = added_in("0.2.0", None)
    """The share of words in real use that are outside the lexicon, for `fit`'s own calibration."""

    def __post_init__(self) -> None:
        share, most = self.unknown_share or 0, MAX_UNKNOWN_SHARE
        require(0 <= share <= most, "unknown_share", share, f"from 0 to {most}")
        require(self.classes >= 2, "classes", self.classes, "at least 2")
        require(2 <= self.folds <= 20, "folds", self.folds, "from 2 to 20")
        require(all(self.search.values()), "search", self.search, "a table of non-empty lists")

    @property
    def since(self) -> str:
        return "0.2.0" if "measure" in self.tune else FIRST_RELEASE


@dataclass(frozen=True)
class Selection:
    """The `[selection]` table: `fit` chooses among the first layer's members, out of fold."""

    by: Literal["correlation", "q", "disagreement", "accuracy", "source"] = "correlation"
    """Choose by a measure of diversity, by accuracy, or the most accurate member of each source."""
    size: int = 4
    keep: tuple[str, ...] = ()
    """When choosing by source, the sources whose members are all kept."""

    def __post_init__(self) -> None:
        require(self.size >= 1, "size", self.size, "at least 1")
