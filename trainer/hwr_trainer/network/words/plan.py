"""The settings of a run of the word network's training."""

from dataclasses import dataclass

from hwr_trainer.network.settings import Settings, check_mix


@dataclass(frozen=True)
class Mix:
    """Which synthetic images are drawn."""

    images: int
    everyday: float = 0.65
    """The share in everyday hands. The rest are like those that a spelling is enrolled from."""
    illegible: float = 0.035
    """The share that are crossed out or noise."""
    spliced: float = 0.35
    """Where there are real lines to cut up, the share of all the images that are made of those."""

    def __post_init__(self) -> None:
        check_mix(self, ("everyday", "illegible", "spliced"))


@dataclass(frozen=True)
class Plan(Settings):
    mix: Mix
