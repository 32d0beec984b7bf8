"""What a recogniser answers."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Candidate:
    label: str
    score: float
    """The fused evidence, from 0 to 1. It ranks the candidates and is not a probability."""


@dataclass(frozen=True, kw_only=True)
class Result:
    label: str | None = None
    """The best candidate. None when the image has no ink or could not be read."""
    candidates: tuple[Candidate, ...] = ()
    """Best first."""
    error: str | None = None
    """Why an image of a batch could not be read."""
