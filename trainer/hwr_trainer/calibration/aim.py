"""What a user asks of a calibration."""

import math
from dataclasses import dataclass

from hwr_trainer.recipes.options import MAX_UNKNOWN_SHARE

DEFAULT_ERROR = 0.01
"""The share of accepted answers that may be wrong, unless the user chooses another."""
LOWEST_THRESHOLD = 0.5


def trials_needed(max_error: float, significance: float = 0.05) -> int:
    """Return the fewest error-free trials that show a rate below `max_error`."""
    return math.ceil(math.log(significance) / math.log1p(-max_error))


@dataclass(frozen=True)
class Aim:
    """The error rate to calibrate for, and what it assumes. Raises ValueError if out of range."""

    max_error: float = DEFAULT_ERROR
    unknown_share: float | None = None
    """The share of images that show a word outside the lexicon, if the user states it."""
    assurance: float | None = None
    """The confidence at which `max_error` is to be a bound. Without it, that is an estimate."""

    def __post_init__(self) -> None:
        for name in ("max_error", "assurance"):
            if (value := getattr(self, name)) is not None and not 0 < value < 1:
                raise ValueError(f"{name} must be between 0 and 1, not {value}")
        if not 0 <= (share := self.unknown_share or 0) <= MAX_UNKNOWN_SHARE:
            raise ValueError(f"unknown_share must be from 0 to {MAX_UNKNOWN_SHARE}, not {share}")
