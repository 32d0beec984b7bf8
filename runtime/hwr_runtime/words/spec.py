"""The fusion spec: everything about a recogniser that does not depend on its lexicon."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.limits import MAX_MEMBERS
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.features.sources import Source
from hwr_runtime.fusion import Fusion
from hwr_runtime.words.confidence import CONFIDENCE_FEATURES, Calibration, Confidence
from hwr_runtime.words.shortlist import Shortlist

_FUSED_AT_ONCE = 10_000  # pairs of an image and a class


@dataclass(frozen=True, kw_only=True)
class Member:
    """A voter that gives a distance from one source's features to each class."""

    name: str
    source: str
    scale: float = 1.0
    """Distances are divided by this before they become evidence."""
    density: float = 1.0
    layer: int = 0
    """Its place in a cascade."""
    closed: bool = False
    """Whether its graph holds all the classes itself, so that a new class means a new graph."""

    def __post_init__(self) -> None:
        _require_name("name", self.name)
        require(
            self.name not in CONFIDENCE_FEATURES,
            "name",
            self.name,
            "none of " + ", ".join(CONFIDENCE_FEATURES),
        )
        require(1e-12 <= self.scale <= 1e12, "scale", self.scale, "above 0, from 1e-12 to 1e12")
        require(0 <= self.density <= 1, "density", self.density, "from 0 to 1")
        require(self.layer >= 0, "layer", self.layer, "at least 0")


@dataclass(frozen=True, kw_only=True)
class FusionSpec:
    cleaning: int = added_in("0.2.0", 1)
    """The version of cleaning that its classes were fitted with; see `hwr_runtime.cleaning`."""
    sources: dict[str, Source]
    members: Sequence[Member]
    fusion: Fusion = Fusion()  # noqa: RUF009
    shortlist: Shortlist | None = None
    confidence: Confidence = Confidence()  # noqa: RUF009

    def __post_init__(self) -> None:
        known = 1 <= self.cleaning <= NEWEST_CLEANING
        require(known, "cleaning", self.cleaning, f"from 1 to {NEWEST_CLEANING}")
        names = self.member_names
        require(0 < len(names) == len(set(names)), "members", names, "one or more, named apart")
        most = max(len(names), len(self.sources))
        require(most <= MAX_MEMBERS, "members and sources", most, f"at most {MAX_MEMBERS} each")
        for index, (name, source) in enumerate(self.sources.items()):
            _require_name("a source's name", name)
            earlier = [*self.sources][:index]
            for part in source.join:
                _require_one_of(f"sources.{name}.join", part.partition(".")[0], earlier)
        if self.fusion.cascade is None:
            require(self.layers == [0], "every layer", self.layers, "0 without fusion.cascade")
        for key, feature in self.needed_features().items():
            _require_one_of(key, feature.partition(".")[0], self.sources)
        if self.shortlist:
            _require_one_of("shortlist.member", self.shortlist.member, names)
            rule = self.fusion.operator
            require(not self.fusion.compares, "fusion", rule, "class by class with a shortlist")
        for kind in KINDS:
            for name in self.confidence.of(kind).weights:
                _require_one_of(
                    f"a key of confidence.{kind}.weights", name, [*CONFIDENCE_FEATURES, *names]
                )

    @property
    def member_names(self) -> list[str]:
        return [member.name for member in self.members]

    @cached_property
    def scales(self) -> Array:
        return np.array([member.scale for member in self.members])

    @cached_property
    def densities(self) -> Array:
        return np.array([member.density for member in self.members])

    @cached_property
    def layers(self) -> list[int]:
        return sorted({member.layer for member in self.members})

    def needed_features(self) -> dict[str, str]:
        """By the key that asks for each."""
        needed = {f"members[{i}].source": member.source for i, member in enumerate(self.members)}
        spoilt = self.confidence.spoilt
        return needed | ({"confidence.spoilt": spoilt} if spoilt else {})

    def require_features(self, available: Collection[str]) -> None:
        """What a network gives is known only once it is loaded."""
        for key, feature in self.needed_features().items():
            _require_one_of(key, feature, available)

    def fuse(self, distances: Array, dm: Array, tables: Tensors | None = None) -> Array:
        """distances, dm: (members, classes), unscaled. Returns (classes,)."""
        d, dm = distances / self.scales[:, None], dm / self.scales[:, None]
        for layer in self.layers[:-1]:
            consulted = [member.layer <= layer for member in self.members]
            scores = self.fusion(d[consulted], dm[consulted], self.densities[consulted])
            if scores.max() >= self.fusion.cascade:
                return scores
        return self.fusion(d, dm, self.densities, tables)

    def fuse_each(
        self,
        shortlists: Sequence[Array],
        distances: Sequence[Array],
        dm: Array,
        tables: Tensors | None = None,
    ) -> list[Array]:
        """Fuse the distances (members, listed) of several images, each with its own shortlist.

        dm is (members, classes), for the whole lexicon. Where the rule scores each class by itself,
        several images go through it as one long list, which is much quicker.
        """
        longest = max(map(len, shortlists), default=1)
        step = 1 if self.fusion.compares else max(1, _FUSED_AT_ONCE // longest)
        if step == 1 or len(shortlists) == 1:
            pairs = zip(shortlists, distances, strict=True)
            return [self.fuse(own, dm.take(classes, 1), tables) for classes, own in pairs]
        scores: list[Array] = []
        for start in range(0, len(shortlists), step):
            lists, own = shortlists[start : start + step], distances[start : start + step]
            fused = self.fuse(np.hstack(own), dm.take(np.hstack(lists), 1), tables)
            scores += np.split(fused, list(accumulate(map(len, lists)))[:-1])
        return scores

    def weights(self, calibration: Calibration) -> Array:
        """In the order of `Confidence.features`."""
        return np.array(
            [
                calibration.weights.get(name, 0)
                for name in (*CONFIDENCE_FEATURES, *self.member_names)
            ]
        )


def _require_name(key: str, name: str) -> None:
    """Names become file names, so they are kept plain."""
    plain = re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", name) is not None
    require(plain, key, name, "lower-case letters, digits, - and _")


def _require_one_of(key: str, value: str, known: Collection[str]) -> None:
    require(value in known, key, value, "one of " + ", ".join(known))
