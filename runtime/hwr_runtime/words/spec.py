"""The fusion spec: everything about a recogniser that does not depend on its lexicon."""

import math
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
from hwr_runtime.fusion.interacting import is_monotone
from hwr_runtime.words.confidence import CONFIDENCE_FEATURES, Confidence
from hwr_runtime.words.shortlist import Shortlist

_FUSED_AT_ONCE = 10_000  # pairs of an image and a class


@dataclass(frozen=True, kw_only=True)
class MemberSpec:
    """One classifier of the ensemble, which maps a source's features to class distances."""

    name: str
    source: str
    scale: float = 1.0
    """Distances are divided by this before they become evidence."""
    density: float = 1.0
    """Its importance in a fuzzy integral, and its weight in a weighted rule."""
    layer: int = 0
    """Its layer in a cascade, or with `fusion.sure_lead`. The lowest layer is consulted first."""
    closed: bool = False
    """Whether its graph holds all the classes itself, so that a new class means a new graph."""
    interactions: dict[str, float] | None = added_in("0.2.0", None)  # noqa: RUF009
    """With earlier members, by name, in a learnt measure; see `fusion.interacting`."""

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
    members: Sequence[MemberSpec]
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
        self._check_layers()
        self._check_measure()
        for key, feature in self.needed_features().items():
            _require_one_of(key, feature.partition(".")[0], self.sources)
        if self.shortlist:
            for key, name in zip(("member", "also"), self.shortlist.members, strict=False):
                _require_one_of(f"shortlist.{key}", name, names)
            pickers = {(x.source, x.layer) for x in map(self.member, self.shortlist.members)}
            if len(pickers) > 1 or (self.fusion.sure_lead is not None and pickers.pop()[1]):
                raise TableError("a shortlist's members must share a source, and be in layer 0")
            if self.fusion.compares:
                rule = "a cascade" if self.fusion.cascade is not None else self.fusion.operator
                raise TableError(f"a shortlist cannot be used with {rule}, which needs every class")
        self._check_confidence()

    def _check_confidence(self) -> None:
        if letters := self.confidence.letters:
            _require_one_of("confidence.letters", letters, self.member_names)
        for name in self.confidence.optional_features:
            require(name not in self.member_names, "a member's name", name, "no feature's")
        for kind in KINDS:
            for name in self.confidence.of(kind).weights:
                key = f"a key of confidence.{kind}.weights"
                _require_one_of(key, name, self.confidence_features)

    def _check_layers(self) -> None:
        if self.fusion.sure_lead is not None:
            if self.layers[0] or any(member.closed for member in self.members):
                raise TableError("fusion.sure_lead needs a member in layer 0, and none closed-set")
        elif self.fusion.cascade is None and self.layers != [0]:
            raise TableError(
                "a member with a layer above 0 needs fusion.cascade or fusion.sure_lead to be set"
            )

    def _check_measure(self) -> None:
        for row, member in enumerate(self.members):
            for name in member.interactions or ():
                key = f"a key of members[{row}].interactions"
                _require_one_of(key, name, self.member_names[:row])
        is_used = "interactions" in self.fusion.rule.takes
        if is_used and not is_monotone(self.densities, self.interactions):
            raise TableError(
                "the sizes of a member's interactions may sum to at most twice its density"
            )

    @property
    def since(self) -> str:
        """The first release that has its version of cleaning."""
        return CLEANING_RELEASES[self.cleaning]

    @property
    def member_names(self) -> list[str]:
        return [member.name for member in self.members]

    def member(self, name: str) -> MemberSpec:
        return next(member for member in self.members if member.name == name)

    @cached_property
    def confidence_features(self) -> tuple[str, ...]:
        """The names of the values that `Judge.confidence_inputs` gives, in its order."""
        return (*CONFIDENCE_FEATURES, *self.member_names, *self.confidence.optional_features)

    @cached_property
    def scales(self) -> Array:
        return np.array([member.scale for member in self.members])

    @cached_property
    def densities(self) -> Array:
        return np.array([member.density for member in self.members])

    @cached_property
    def interactions(self) -> Array:
        """(members, members), symmetric."""
        rows = [
            [(x.interactions or {}).get(y, 0.0) for y in self.member_names] for x in self.members
        ]
        return np.array(rows) + np.transpose(rows)

    @cached_property
    def costly(self) -> Array:
        """(members,) whether each is consulted only when the others are unsure."""
        return np.array([x.layer > 0 and self.fusion.sure_lead is not None for x in self.members])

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
        whose best score reaches its threshold, and costly members abstain if the others are sure.
        """
        d, dm = distances / self.scales[:, None], dm / self.scales[:, None]
        if self.fusion.cascade is not None:
            for layer in self.layers[:-1]:
                own = [member.layer <= layer for member in self.members]
                pairs = self.interactions[own][:, own]
                scores = self.fusion(d[own], dm[own], self.densities[own], None, pairs)
                if scores.max() >= self.fusion.cascade:
                    return scores
        elif self.fusion.sure_lead is not None and not np.isnan(d[self.costly]).all():
            cheap = np.where(self.costly[:, None], np.nan, d)
            scores = self.fusion(cheap, dm, self.densities, None, self.interactions)
            if self.is_sure(scores):
                return scores
        return self.fusion(d, dm, self.densities, tables, self.interactions)

    def is_sure(self, scores: Array) -> bool:
        """Whether the best of the cheap members' scores leads by enough to do without the rest."""
        ranked = np.sort(scores)
        rival = ranked[:-1].max(initial=self.confidence.background or 0)
        return bool(ranked[-1] * math.exp(-(self.fusion.sure_lead or 0)) > rival)

    @property
    def compares(self) -> bool:
        """Whether a class's score can depend on which others are scored with it."""
        return self.fusion.compares or self.fusion.sure_lead is not None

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
        step = 1 if self.compares else max(1, _FUSED_AT_ONCE // longest)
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
