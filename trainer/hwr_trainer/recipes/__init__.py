"""Recipes: TOML files that name the sources, the members and the fusion. See docs/recipes.md."""

import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Literal

from hwr_runtime.errors import reason
from hwr_runtime.schema import SchemaError, parse, require
from hwr_runtime.spec import FusionSpec, Member
from hwr_trainer.classifiers import OneClassModel
from hwr_trainer.errors import RecipeError

_BUILT_IN = Path(__file__).parent


@dataclass(frozen=True, kw_only=True)
class RecipeMember(Member):
    classifier: OneClassModel

    def __post_init__(self) -> None:
        super().__post_init__()
        self.classifier.check_parameters()


@dataclass(frozen=True)
class Augmentation:
    copies: int = 9
    """Distorted copies of each sample."""
    min_images: int = 0
    """A class with few samples gets more copies, until it has this many images."""

    def __post_init__(self) -> None:
        require(0 <= self.copies <= 1000, "copies", self.copies, "from 0 to 1000")
        require(0 <= self.min_images <= 10000, "min_images", self.min_images, "from 0 to 10000")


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
    design: Design = Design()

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


def load_recipe(recipe: str | os.PathLike[str]) -> Recipe:
    """Read a built-in recipe by its name, or a file. Raises RecipeError."""
    path = _BUILT_IN / f"{recipe}.toml" if recipe in built_in_recipes() else Path(recipe)
    try:
        return parse(Recipe, tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except FileNotFoundError as error:
        names = ", ".join(built_in_recipes())
        raise RecipeError(f"{recipe}: no such file; the built-in recipes are: {names}") from error
    except (OSError, UnicodeError, tomllib.TOMLDecodeError, SchemaError) as error:
        raise RecipeError(f"{recipe}: {reason(error)}") from error
