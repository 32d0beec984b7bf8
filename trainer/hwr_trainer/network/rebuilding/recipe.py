"""The schema of a recipe for networks. shipped.toml is the one for hwr's own."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from hwr_runtime._internal.schema import TableError, require
from hwr_trainer.datasets import PathLike
from hwr_trainer.network.lines import plan as lines
from hwr_trainer.network.words import plan as words
from hwr_trainer.recipes.files import read_toml

SHIPPED_RECIPE = Path(__file__).with_name("shipped.toml")


@dataclass(frozen=True, kw_only=True)
class DataSet:
    """A named set of real handwriting."""

    path: str
    """From the folder of sources: anything that `fit` reads, a zip with a train.csv, or an npz."""
    holds: Literal["text", "number"] = "text"
    held_out: str | None = None
    """A regular expression. Images whose names match are watched, and never trained on."""
    first: int | None = None
    """Only so many of its images are used."""
    credit: str | None = None
    """Goes into the network's file. Without one, the scans' digests do, for `calibrate`."""

    def __post_init__(self) -> None:
        require(self.first is None or self.first >= 1, "first", self.first, "at least 1")
        try:
            re.compile(self.held_out or "")
        except re.error:
            require(False, "held_out", self.held_out, "a regular expression")


@dataclass(frozen=True, kw_only=True)
class Stage:
    """What a stage has beside its network's settings."""

    steps: int
    real: dict[str, float] = field(default_factory=dict)
    """The share of the training that each named set gets. Synthetic images have the rest."""

    def check(self) -> None:
        require(self.steps >= 1, "steps", self.steps, "at least 1")
        shares = self.real.values()
        fits = min(shares, default=1) > 0 and sum(shares) < 1
        require(fits, "real", self.real, "shares above 0 that sum to less than 1")


@dataclass(frozen=True, kw_only=True)
class LineStage(Stage, lines.Plan):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.check()


@dataclass(frozen=True, kw_only=True)
class WordStage(Stage, words.Plan):
    def __post_init__(self) -> None:
        super().__post_init__()
        self.check()


@dataclass(frozen=True, kw_only=True)
class Network:
    """What the tables of both networks have."""

    start: str | None = None
    """A release such as "0.2.0", "shipped", or a file beside the recipe. None is for random."""
    pieces: tuple[str, ...] = ()
    """Sets of Arabic lines, whose letters are spliced into new words."""
    cut_by: str = "0.2.0"
    """The line network that finds those letters, named like `start`. Words that were spliced
    from today's cuts are misread slightly more often."""
    exclude: str | None = None
    """A list of words, among the sources, that the network must never see."""
    watch: tuple[str, ...] = ()
    """Sets that are only measured."""
    stages: tuple[Stage, ...]

    def __post_init__(self) -> None:
        require(bool(self.stages), "stages", [], "at least one table")

    @property
    def trained_on(self) -> list[str]:
        return [*dict.fromkeys([*self.pieces, *(x for each in self.stages for x in each.real)])]


@dataclass(frozen=True, kw_only=True)
class Lines(Network):
    shape: lines.Shape | None = None
    """By default that of `start`."""
    symbols: str = ""
    """Further characters to read."""
    digits: tuple[str, ...] = ()
    """Sets of single Western digits, which synthetic numbers are written with."""
    stages: tuple[LineStage, ...]

    @property
    def trained_on(self) -> list[str]:
        return [*dict.fromkeys([*super().trained_on, *self.digits])]


@dataclass(frozen=True, kw_only=True)
class Words(Network):
    stages: tuple[WordStage, ...]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    data: Mapping[str, DataSet] = field(default_factory=dict)
    lines: Lines | None = None
    words: Words | None = None

    def __post_init__(self) -> None:
        for key, network in (("lines", self.lines), ("words", self.words)):
            for name in [*network.trained_on, *network.watch] if network else ():
                if name not in self.data:
                    raise TableError(f"{key} uses {name!r}, so it needs a table [data.{name}]")


def read_recipe(path: PathLike) -> Recipe:
    """Raises RecipeError."""
    return read_toml(Recipe, Path(path), str(path))
