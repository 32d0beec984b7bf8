"""What a recogniser answers."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Candidate:
    label: str
    score: float
    """The fused evidence, from 0 to 1. It ranks the candidates and is not a probability."""
    code: str | None = None
    """The user's own code for the label, such as a postcode."""
    spellings: tuple[str, ...] = ()
    """The ways of writing it that the lexicon gave, if it gave any but the label."""


@dataclass(frozen=True, kw_only=True)
class Result:
    label: str | None = None
    """The best candidate, even if it is not accepted. None for a blank or unreadable image."""
    code: str | None = None
    spellings: tuple[str, ...] = ()
    confidence: float = 0.0
    """The estimated probability that the label is right."""
    accepted: bool = False
    """Whether the confidence is high enough for the error rate that the model was calibrated to."""
    calibration: str | None = None
    """What the confidence rests on: "generic", "out-of-fold" or "scans"."""
    candidates: tuple[Candidate, ...] = ()
    """Best first."""
    model: str | None = None
    """The id of the model that answered."""
    page: int | None = None
    """From 1, for a file that has several."""
    error: str | None = None
    """Why an image could not be read, where that is not raised."""
