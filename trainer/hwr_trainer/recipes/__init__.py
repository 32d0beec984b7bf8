"""Recipes: TOML files that name the sources, the members and the fusion. See docs/recipes.md."""

import math
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal

import numpy as np

from hwr_runtime.arrays import Array, Tensors
from hwr_runtime.errors import reason
from hwr_runtime.schema import SchemaError, parse, require
from hwr_runtime.spec import FusionSpec, Member
from hwr_trainer.classifiers import Classifier, OneClassModel, Spelling
from hwr_trainer.errors import RecipeError
from hwr_trainer.network.alphabet import SYMBOLS

_BUILT_IN = Path(__file__).parent
# How an allowance fades with the number of samples, fitted to held-out training words.
_SPELLING_WORTH = 3.0
_FADING = 0.7


@dataclass(frozen=True, kw_only=True)
class RecipeMember(Member):
    classifier: Classifier
    allowance: float = 0.0
    """The share by which distances to a class with no samples are shortened.

    Real writing is far from such a class even when it belongs there, so classes with samples
    would attract it.
    """
    unspelt_allowance: float = 0.0
    """The same for a class of one sample and no spelling."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.classifier.check_parameters()
        for key in ("allowance", "unspelt_allowance"):
            require(0 <= getattr(self, key) < 1, key, getattr(self, key), "from 0 to below 1")

    def check_features(self, narrow: tuple[int, ...], wide: tuple[int, ...]) -> None:
        """Given the shape of its source's features for a narrow image and for a wide one."""
        key = f"the source of member {self.name!r}"
        if isinstance(self.classifier, Spelling):
            require(wide[1:] == (len(SYMBOLS),), key, self.source, "a network's letters")
        else:
            require(narrow == wide and len(wide) == 1, key, self.source, "a vector of one length")

    def gain(self, samples: int, spelt: bool) -> float:
        """What distances to a class are multiplied by. It nears 1 as the class gains samples."""
        if spelt:
            return 1 - self.allowance / (1 + samples / _SPELLING_WORTH) ** _FADING
        return 1 - self.unspelt_allowance / max(samples, 1) ** _FADING

    def distances(self, tensors: Tensors, features: Sequence[Array]) -> Array:
        """NaN, an abstention, for a class that has no tensors."""
        if not tensors:
            return np.full(len(features), np.nan)
        return self.classifier.distances(tensors, features)


@dataclass(frozen=True)
class Augmentation:
    copies: int = 9
    """Distorted copies of each sample."""
    min_images: int = 0
    """A class with few samples gets more copies, until it has this many images."""
    max_images: int = 10000
    """A class with many samples gets fewer, down to none, to stay within this."""

    def __post_init__(self) -> None:
        require(0 <= self.copies <= 1000, "copies", self.copies, "from 0 to 1000")
        require(0 <= self.min_images <= 10000, "min_images", self.min_images, "from 0 to 10000")
        require(
            self.max_images >= self.min_images, "max_images", self.max_images, "at least min_images"
        )

    def count(self, samples: int) -> int:
        """The copies of each sample."""
        samples = max(samples, 1)
        wanted = max(self.copies, math.ceil(self.min_images / samples) - 1)
        return max(0, min(wanted, self.max_images // samples - 1))


@dataclass(frozen=True)
class Synthesis:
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
        return max(0, self.images - self.replaced_by_sample * samples)


@dataclass(frozen=True)
class Design:
    """What `fit` tunes before it freezes the recipe. The rest keeps the recipe's values."""

    tune: tuple[Literal["scales", "densities", "delta", "alpha", "beta"], ...] = (
        "scales",
        "delta",
        "alpha",
        "beta",
    )
    classes: int = 10

    def __post_init__(self) -> None:
        require(self.classes >= 2, "classes", self.classes, "at least 2")


@dataclass(frozen=True, kw_only=True)
class Recipe(FusionSpec):
    """A fusion spec, and how to train its members."""

    members: Sequence[RecipeMember]
    augmentation: Augmentation = Augmentation()
    synthesis: Synthesis = Synthesis()
    design: Design = Design()

    def __post_init__(self) -> None:
        super().__post_init__()
        fitted = [m.name for m in self.members if isinstance(m.classifier, OneClassModel)]
        require(
            bool(fitted),
            "members",
            self.member_names,
            "more than spelling scores, which can abstain",
        )
        if self.shortlist:
            name = self.shortlist.member
            require(name in fitted, "shortlist.member", name, "one that never abstains")

    def networks(self) -> dict[str, str]:
        """By the name of the source."""
        return {name: source.network for name, source in self.sources.items() if source.network}

    def spec(self) -> FusionSpec:
        """The part that a device needs."""
        members = [
            Member(**{field.name: getattr(member, field.name) for field in fields(Member)})
            for member in self.members
        ]
        shared = {field.name: getattr(self, field.name) for field in fields(FusionSpec)}
        return FusionSpec(**shared | {"members": members})


def built_in_recipes() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_recipe(
    recipe: str | os.PathLike[str], network: str | os.PathLike[str] | None = None
) -> Recipe:
    """Read a built-in recipe by its name, or a file. `network` replaces the networks it names."""
    path = _BUILT_IN / f"{recipe}.toml" if recipe in built_in_recipes() else Path(recipe)
    try:
        loaded = parse(Recipe, tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError as error:
        names = ", ".join(built_in_recipes())
        raise RecipeError(f"{recipe}: no such file; the built-in recipes are: {names}") from error
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, SchemaError) as error:
        raise RecipeError(f"{recipe}: {reason(error)}") from error
    if network and not loaded.networks():
        raise RecipeError(f"{recipe}: has no network for {network} to replace")
    sources = dict(loaded.sources)
    for name, file in loaded.networks().items():
        if network or file != "shipped":
            sources[name] = replace(sources[name], network=str(network or path.parent / file))
    return replace(loaded, sources=sources)
