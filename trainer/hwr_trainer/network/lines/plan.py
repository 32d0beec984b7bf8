"""The settings of a run of the line network's training."""

from dataclasses import dataclass
from typing import Literal

from hwr_runtime._internal.schema import require
from hwr_runtime.text.lines import LINE_SYMBOLS, RAISED, STRUCK, VARIANTS
from hwr_trainer.network.settings import Settings, check_mix

NEW_SYMBOLS = (*LINE_SYMBOLS, RAISED, STRUCK, *VARIANTS)
"""What a new line network tells apart."""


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
    channels: float = 1.0
    """The factor on the channels of the layers that reduce the image to columns."""

    def __post_init__(self) -> None:
        require(0.25 <= self.channels <= 4, "channels", self.channels, "from 0.25 to 4")
        for key, most in (("width", 1024), ("memory", 1024), ("layers", 4)):
            require(1 <= getattr(self, key) <= most, key, getattr(self, key), f"from 1 to {most}")


@dataclass(frozen=True)
class Mix:
    """Which synthetic images are drawn."""

    images: int = 3000
    """The default suits adapting."""
    figures: float = 0.5
    """The share that are numbers. The rest are lines, which are about three times as long."""
    eastern: float = 0.38
    """The share of those numbers in Eastern digits."""
    scribe: float = 0.45
    """The share of lines that the scribe writes. The rest are traced from fonts."""
    nonsense: float = 0.075
    """The share of a line's further words that are random letters."""
    amounts: float = 0.25
    """The share of lines that are made of the words of amounts."""
    illegible: float = 0.025
    """The share that are crossed out or noise."""
    french: float = 0.35
    """The share of lines in Latin script."""
    printed: float = 0.1
    """The share of lines that are set in type, and twice that of figures."""
    spliced: float = 0.17
    """Where there are real lines to cut up, the share of all the images that are made of those.
    The other shares are of the rest."""

    def __post_init__(self) -> None:
        check_mix(self, vars(self).keys() - {"images"})


@dataclass(frozen=True)
class Plan(Settings):
    shape: Shape = Shape()
    mix: Mix = Mix()
    dropout: float = 0.0
    """The share of the LSTM's inputs and outputs that is hidden at random, so that a few hundred
    real scans are not learnt by heart."""
    damage: float = 0.0
    """The factor on the tremor, gaps and stray strokes that real scans get."""
    columns: int = 1680
    """The size of a batch, in columns of 4 pixels."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.dropout <= 0.5, "dropout", self.dropout, "from 0 to 0.5")
        require(self.columns >= 1, "columns", self.columns, "at least 1")
        require(0 <= self.damage <= 2, "damage", self.damage, "from 0 to 2")
