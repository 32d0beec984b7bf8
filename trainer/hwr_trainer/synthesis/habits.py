"""The style of one simulated writer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

Style: TypeAlias = Callable[[np.random.Generator], "Habits"]
"""Picks a writer at random."""

_MAGHREBI = 0.06  # of the everyday writers


@dataclass(frozen=True)
class Habits:
    """What stays the same throughout a word or a line. Lengths are in tenths of an alef."""

    ascent: float
    """The factor on the length of ascenders."""
    descent: float
    """The factor on the length of descenders."""
    looseness: float
    """How far letters stray from their templates."""
    roundness: float
    """How far corners are cut."""
    bow: float
    """How much upright strokes curve."""
    reach: float
    """The usual length of the line between two letters."""
    slope: float
    """How steeply a piece descends. Ruqʿah starts each above the line and comes down to it."""
    joins_dots: bool
    mark_size: float
    quick: bool = False
    """Whether the forms of quickforms.toml are used too."""
    stacks: float = 0.0
    """The chance of stacking a letter on the next where Ruqʿah does."""
    maghrebi: bool = False
    """Whether ف has its dot below and ق one dot above, as in the Maghreb."""
    haste: float = 0.0
    """From 0 to about 1: how far the pen falls short of its aims; see `motion`."""
    elongates: float = 0.05
    """The chance of a long line between two letters."""
    forgets: tuple[float, float] = (0.015, 0.015)
    """The chance that a letter in a word lacks its mark above, and its mark below."""
    mark_shift: tuple[float, float] = (0.0, 0.0)
    """How far marks land to the right of their place, and away from their letter."""
    piece_gap: float | None = None
    """The gap between the bodies of a word's pieces, whose tails may then overlap. Without it,
    each word gets a gap of its own between whole pieces."""

    @classmethod
    def random(cls, rng: np.random.Generator) -> "Habits":
        """Return a careful writer, as for a class that is enrolled from its spelling."""
        return cls(
            ascent=rng.lognormal(-0.2, 0.35),
            descent=rng.lognormal(-0.2, 0.35),
            roundness=rng.random(),
            bow=rng.normal(0, 0.012),
            looseness=rng.uniform(0.6, 1.7),
            reach=rng.lognormal(-0.4, 0.7),
            slope=rng.exponential(0.12) if rng.random() < 0.35 else 0,
            joins_dots=rng.random() < 0.55,
            mark_size=rng.lognormal(0.15, 0.2),
        )

    @classmethod
    def everyday(cls, rng: np.random.Generator) -> "Habits":
        """Return a writer with the short cuts of daily writing, for a network to learn from."""
        forgets = rng.uniform(0, (0.3, 0.8)) if rng.random() < 0.1 else (0.012, 0.02)
        return replace(
            cls.random(rng),
            ascent=rng.lognormal(-0.1, 0.35),
            looseness=rng.uniform(0.5, 1.4),
            reach=rng.lognormal(-0.2, 0.7),
            quick=rng.random() < 0.85,
            stacks=rng.choice([0, 0.4, 0.9], p=[0.35, 0.3, 0.35]),
            maghrebi=rng.random() < _MAGHREBI,
            haste=rng.uniform(0.15, 1.1),
            elongates=rng.choice([0.02, 0.06, 0.2], p=[0.45, 0.35, 0.2]),
            forgets=(forgets[0], forgets[1]),
            mark_shift=(rng.normal(0, 0.55), rng.normal(0, 0.5)),
            piece_gap=rng.uniform(0.8, 3.2),
        )
