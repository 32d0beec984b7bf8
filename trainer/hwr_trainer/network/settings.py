"""The settings that both networks' training has. `--set KEY=VALUE` changes one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from hwr_runtime._internal.schema import SchemaError, parse, plain, require
from hwr_trainer.errors import RecipeError


def check_mix(mix: Any, shares: Iterable[str]) -> None:
    """Raise SchemaError unless a mix of images has some, and its named shares are from 0 to 1."""
    require(mix.images >= 1, "images", mix.images, "at least 1")
    for key in shares:
        require(0 <= getattr(mix, key) <= 1, key, getattr(mix, key), "from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class Settings:
    distortion: float = 1.0
    """The factor on every distortion that an image gets each time it is shown."""
    rate: float = 1.0
    """The factor on the learning rates."""
    averaging: float = 0.0
    """The last share of the steps whose weights count equally in the result. With 0, it is a
    short moving average."""
    decay: float = 0.6
    """The last share of the steps, over which the learning rate falls to 0."""
    kept: float = 1.0
    """The share of the trained weights in a mean with those that the run started from."""

    def __post_init__(self) -> None:
        require(0 <= self.distortion <= 3, "distortion", self.distortion, "from 0 to 3")
        require(0 <= self.averaging <= 1, "averaging", self.averaging, "from 0 to 1")
        require(0 < self.decay <= 1, "decay", self.decay, "above 0 and at most 1")
        require(0 < self.kept <= 1, "kept", self.kept, "above 0 and at most 1")
        require(0 < self.rate <= 10, "rate", self.rate, "above 0 and at most 10")

    def with_settings(self, settings: Mapping[str, object]) -> Self:
        """Apply settings such as {"shape.width": 256}. Raises RecipeError."""
        table = plain(self)
        for key, value in settings.items():
            part, _, name = key.partition(".")
            if name and isinstance(table.get(part), dict):
                table[part][name] = value
            else:
                table[key] = value
        try:
            return parse(type(self), table)
        except SchemaError as error:
            raise RecipeError(f"--set: {error}") from error
