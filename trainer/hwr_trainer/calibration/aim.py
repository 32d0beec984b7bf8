"""What a user asks of a calibration."""

from dataclasses import dataclass

DEFAULT_ERROR = 0.01
"""The share of accepted answers that may be wrong, unless the user chooses another."""
MAX_UNKNOWN_SHARE = 0.9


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
