"""The fusion spec: everything about a recogniser that does not depend on its lexicon."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime.arrays import Array, Ink
from hwr_runtime.features import Feature
from hwr_runtime.fusion import Fusion
from hwr_runtime.preprocess import Step
from hwr_runtime.schema import require


@dataclass(frozen=True)
class Source:
    """One view of the writing: preprocessing steps, then a feature."""

    steps: tuple[Step, ...]
    feature: Feature

    def __call__(self, ink: Ink) -> Array:
        for step in self.steps:
            ink = step(ink)
        return self.feature(ink)


@dataclass(frozen=True, kw_only=True)
class Member:
    """A voter that gives a distance from one source's features to each class."""

    name: str
    source: str
    scale: float = 1.0
    """Distances are divided by this before they become evidence."""
    density: float = 1.0

    def __post_init__(self) -> None:
        require_name("name", self.name)
        require(self.scale > 0, "scale", self.scale, "above 0")
        require(0 <= self.density <= 1, "density", self.density, "from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class FusionSpec:
    sources: dict[str, Source]
    members: Sequence[Member]
    fusion: Fusion = Fusion()  # noqa: RUF009

    def __post_init__(self) -> None:
        names = [member.name for member in self.members]
        require(0 < len(names) == len(set(names)), "members", names, "one or more, named apart")
        for name in self.sources:
            require_name("a source's name", name)
        known = "one of " + ", ".join(self.sources)
        for i, member in enumerate(self.members):
            require(member.source in self.sources, f"members[{i}].source", member.source, known)

    def fuse(self, distances: Array, dm: Array) -> Array:
        """distances, dm: (members, classes), unscaled. Returns (classes,)."""
        scales = np.array([[member.scale] for member in self.members])
        densities = np.array([member.density for member in self.members])
        return self.fusion(distances / scales, dm / scales, densities)


def require_name(key: str, name: str) -> None:
    """Names become file names, so they are kept plain."""
    plain = re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", name) is not None
    require(plain, key, name, "lower-case letters, digits, - and _")
