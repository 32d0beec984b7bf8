"""The settings of a run of the word network's training."""

from dataclasses import dataclass

from hwr_runtime._internal.schema import require
from hwr_trainer.network.settings import Settings


@dataclass(frozen=True)
class Mix:
    """Which synthetic images are drawn."""

    images: int
    everyday: float = 0.65
    """The share in everyday hands. The rest are like those that a spelling is enrolled from."""
    illegible: float = 0.035
    """The share that are crossed out or noise."""

    def __post_init__(self) -> None:
        require(self.images >= 1, "images", self.images, "at least 1")
        for key in ("everyday", "illegible"):
            require(0 <= getattr(self, key) <= 1, key, getattr(self, key), "from 0 to 1")


@dataclass(frozen=True)
class Plan(Settings):
    mix: Mix
