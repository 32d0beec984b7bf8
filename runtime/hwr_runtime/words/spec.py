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
from hwr_runtime._internal.schema import SchemaError, TableError, require
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.cleaning import CLEANING_RELEASES, NEWEST_CLEANING
from hwr_runtime.features.sources import Source
from hwr_runtime.fusion import Fusion
from hwr_runtime.words.confidence import CONFIDENCE_FEATURES, Confidence
from hwr_runtime.words.shortlist import Shortlist

_FUSED_AT_ONCE = 10_000  # pairs of an image and a class


@dataclass(frozen=True, kw_only=True)
class Member:
    """One classifier of the ensemble, which maps a source's features to class distances."""

    name: str
    source: str
    scale: float = 1.0
    """Distances are divided by this before they become evidence."""
    density: float = 1.0
    """Its importance in a fuzzy integral, and its weight in a weighted rule."""
    layer: int = 0
    """Its layer in a cascade. The lowest layer is consulted first."""
    closed: bool = False
    """Whether its graph holds all the classes itself, so that a new class means a new graph."""

    def __post_init__(self) -> None:
        _require_name("name", self.name)
        if self.name in CONFIDENCE_FEATURES:
            reserved = ", ".join(CONFIDENCE_FEATURES)
            raise SchemaError(f"name {self.name!r} is reserved; the reserved names are: {reserved}")
        require(1e-12 <= self.scale <= 1e12, "scale", self.scale, "above 0, from 1e-12 to 1e12")
        require(0 <= self.density <= 1, "density", self.density, "from 0 to 1")
        require(self.layer >= 0, "layer", self.layer, "at least 0")


@dataclass(frozen=True, kw_only=True)
class FusionSpec:
    """The sources, members, fusion rule, shortlist and confidence: a bundle's `fusion.json`."""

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
        is_valid = 0 < len(names) == len(set(names))
        require(is_valid, "members", names, "one or more, with distinct names")
        most = max(len(names), len(self.sources))
        key = "the number of members or of sources"
        require(most <= MAX_MEMBERS, key, most, f"at most {MAX_MEMBERS}")
        for index, (name, source) in enumerate(self.sources.items()):
            _require_name("a source's name", name)
            earlier = [*self.sources][:index]
            for part in source.join:
                _require_one_of(f"sources.{name}.join", part.partition(".")[0], earlier)
        if self.fusion.cascade is None and self.layers != [0]:
            raise TableError("a member with a layer above 0 needs fusion.cascade to be set")
        for key, feature in self.needed_features().items():
            _require_one_of(key, feature.partition(".")[0], self.sources)
        if self.shortlist:
            _require_one_of("shortlist.member", self.shortlist.member, names)
            if self.fusion.compares:
                rule = "a cascade" if self.fusion.cascade is not None else self.fusion.operator
                raise TableError(f"a shortlist cannot be used with {rule}, which needs every class")
        for kind in KINDS:
            for name in self.confidence.of(kind).weights:
                _require_one_of(
                    f"a key of confidence.{kind}.weights", name, [*CONFIDENCE_FEATURES, *names]
                )

    @property
    def since(self) -> str:
        """The first release that has its version of cleaning."""
        return CLEANING_RELEASES[self.cleaning]

    @property
    def member_names(self) -> list[str]:
        return [member.name for member in self.members]

    @property
    def confidence_features(self) -> tuple[str, ...]:
        """The names of the values that `Confidence.features` gives, in its order."""
        return (*CONFIDENCE_FEATURES, *self.member_names)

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
        """Return the features that this spec reads, each under the recipe key that names it."""
        needed = {f"members[{i}].source": member.source for i, member in enumerate(self.members)}
        spoilt = self.confidence.spoilt
        return needed | ({"confidence.spoilt": spoilt} if spoilt else {})

    def require_features(self, available: Collection[str]) -> None:
        """Raise SchemaError if a needed feature is not available.

        This is a separate check because a network's outputs are known only once it is loaded.
        """
        for key, feature in self.needed_features().items():
            _require_one_of(key, feature, available)

    def fuse(self, distances: Array, dm: Array, tables: Tensors | None = None) -> Array:
        """Fuse one image's distances into scores (classes,).

        `distances` and `dm` are (members, classes), unscaled. A cascade stops at the first layer
        whose best score reaches its threshold.
        """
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


def _require_name(key: str, name: str) -> None:
    """Raise SchemaError unless the name is safe to use as a file name."""
    plain = re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", name) is not None
    require(plain, key, name, "lower-case letters, digits, - and _")


def _require_one_of(key: str, value: str, known: Collection[str]) -> None:
    require(value in known, key, value, "one of " + ", ".join(known))
