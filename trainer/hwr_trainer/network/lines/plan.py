"""The settings of a run of the line network's training. `--set KEY=VALUE` changes one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from hwr_runtime._internal.schema import SchemaError, parse, plain, require
from hwr_trainer.errors import RecipeError


@dataclass(frozen=True)
class Shape:
    """The network's architecture. Its file records this, so that it can be trained further."""

    width: int = 192
    """Channels of the layers that run along the line."""
    context: Literal["none", "lstm"] = "lstm"
    """What follows the convolutions, whose own view is about 90 pixels wide."""
    memory: int = 128
    """Units of the LSTM in each direction."""
    layers: int = 1
    """Of the LSTM."""

    def __post_init__(self) -> None:
        for key, most in (("width", 1024), ("memory", 1024), ("layers", 4)):
            require(1 <= getattr(self, key) <= most, key, getattr(self, key), f"from 1 to {most}")


@dataclass(frozen=True)
class Mix:
    """Which synthetic images are drawn."""

    images: int = 80_000
    figures: float = 0.5
    """The share that are numbers. The rest are lines, which are about three times as long."""
    eastern: float = 0.38
    """The share of those numbers in Eastern digits."""
    scribe: float = 0.65
    """The share of lines that the scribe writes. The rest are traced from fonts."""
    illegible: float = 0.025
    """The share that are crossed out or noise."""

    def __post_init__(self) -> None:
        require(self.images >= 1, "images", self.images, "at least 1")
        for key in ("figures", "eastern", "scribe", "illegible"):
            require(0 <= getattr(self, key) <= 1, key, getattr(self, key), "from 0 to 1")


@dataclass(frozen=True)
class Plan:
    shape: Shape = Shape()
    mix: Mix = Mix()
    distortion: float = 1.0
    """The factor on every distortion that an image gets each time it is shown."""
    rate: float = 1.0
    """The factor on the learning rates."""

    def __post_init__(self) -> None:
        require(0 <= self.distortion <= 3, "distortion", self.distortion, "from 0 to 3")
        require(0 < self.rate <= 10, "rate", self.rate, "above 0 and at most 10")

    def with_settings(self, settings: Mapping[str, object]) -> "Plan":
        """Apply settings such as {"shape.width": 256}. Raises RecipeError."""
        table = plain(self)
        for key, value in settings.items():
            part, _, name = key.partition(".")
            if name and isinstance(table.get(part), dict):
                table[part][name] = value
            else:
                table[key] = value
        try:
            return parse(Plan, table)
        except SchemaError as error:
            raise RecipeError(f"--set: {error}") from error
