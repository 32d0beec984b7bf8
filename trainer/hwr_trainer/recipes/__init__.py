"""Recipes: TOML files that name the sources, the members and the fusion. See docs/recipes.md."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path

from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import SchemaError, TableError, require
from hwr_runtime.features.sources import sources_for
from hwr_runtime.text.alphabet import SYMBOLS
from hwr_runtime.words.spec import FusionSpec, MemberSpec
from hwr_trainer.classifiers import (
    Classifier,
    ClosedSetModel,
    OneClassModel,
    Spelling,
    TextDirection,
)
from hwr_trainer.classifiers.transforms import Transform
from hwr_trainer.errors import RecipeError
from hwr_trainer.recipes.files import find_toml, names_in, read_toml
from hwr_trainer.recipes.options import Augmentation, Design, Selection, Synthesis

_BUILT_IN = Path(__file__).with_name("built_in")
SHIPPED_PROJECTION = _BUILT_IN / "gradients.safetensors"
NAMED_NETWORKS = ("shipped", "0.2.0")
"""This release's networks, and those of an earlier release that come with it."""
RELEASED_DEFAULT = "default-0.2.0"
# How an allowance fades with the number of samples, fitted to held-out training words.
_SPELLING_WORTH = 3.0
_FADING = 0.7


@dataclass(frozen=True, kw_only=True)
class RecipeMember(MemberSpec):
    """One of a recipe's `[[members]]`: the runtime's member, and how to train it."""

    classifier: Classifier
    allowance: float = 0.0
    """The share by which distances to a class with no samples are shortened.

    Real writing is far from such a class even when it belongs there, so classes with samples
    would attract it.
    """
    unspelt_allowance: float = 0.0
    """The same for a class of one sample and no spelling."""
    usual: float = added_in("0.2.0", 0.0)
    """The `dm` of a class that is enrolled from its text alone."""
    transforms: tuple[Transform, ...] = ()
    """This and the following keys are for closed-set classifiers."""
    share: float = 1.0
    """The share of each class's samples that it is trained on, drawn at random for each member."""
    style: ClosedSetModel | None = None
    """A classifier that recognises the script style first. `classifier` is fitted to each style."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.classifier.check_parameters()
        object.__setattr__(self, "closed", isinstance(self.classifier, ClosedSetModel))
        require(0 <= self.usual <= 1e12, "usual", self.usual, "from 0 to 1e12")
        require(0 < self.share <= 1, "share", self.share, "above 0 and at most 1")
        if self.style:
            self.style.check_parameters()
            if self.style.reads_frames != self.reads_frames:
                raise TableError("style and classifier must both be HMMs, or neither")
        for key, unset in (("transforms", ()), ("share", 1), ("style", None)):
            if not self.closed and getattr(self, key) != unset:
                raise SchemaError(f"{key} can be set only for a closed-set classifier")
        for key in ("allowance", "unspelt_allowance"):
            require(0 <= getattr(self, key) < 1, key, getattr(self, key), "from 0 to below 1")

    @property
    def reads_frames(self) -> bool:
        """Whether its classifier takes a sequence of frames, as an HMM does, and not one vector."""
        return isinstance(self.classifier, ClosedSetModel) and self.classifier.reads_frames

    def check_features(self, narrow: tuple[int, ...], wide: tuple[int, ...]) -> None:
        """Raise SchemaError unless the source's features suit the classifier.

        `narrow` and `wide` are the shapes of those features for a narrow image and for a wide one.
        """
        key = f"the source of member {self.name!r}"
        if isinstance(self.classifier, Spelling):
            require(wide[1:] == (len(SYMBOLS),), key, self.source, "a network's letters output")
        elif self.reads_frames:
            require(narrow == wide and len(wide) == 2, key, self.source, "a feature with frames")
        else:
            require(
                narrow == wide and len(wide) == 1,
                key,
                self.source,
                "a vector of one length for all images",
            )

    def gain(self, samples: int, spelt: bool) -> float:
        """Return the factor on distances to a class. It nears 1 as the class gains samples."""
        if spelt:
            return 1 - self.allowance / (1 + samples / _SPELLING_WORTH) ** _FADING
        return 1 - self.unspelt_allowance / max(samples, 1) ** _FADING


@dataclass(frozen=True, kw_only=True)
class Recipe(FusionSpec):
    """A fusion spec, and how to train its members."""

    members: Sequence[RecipeMember]
    augmentation: Augmentation = Augmentation()  # noqa: RUF009
    synthesis: Synthesis = Synthesis()  # noqa: RUF009
    design: Design = Design()  # noqa: RUF009
    selection: Selection | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        fitted = [m.name for m in self.members if isinstance(m.classifier, OneClassModel)]
        if not (fitted or self.closed_set_members):
            raise TableError("a recipe cannot have only spelling members, since they can abstain")
        if self.shortlist:
            name = self.shortlist.member
            require(
                name in fitted, "shortlist.member", name, "a one-class member that never abstains"
            )
            if self.encodes:
                also = self.shortlist.also
                require(also in self.text_members, "shortlist.also", also, "a text member")
        if self.encodes and any(self.costly[self.member_names.index(x)] for x in self.text_members):
            raise TableError("a text member must be in layer 0")
        if self.is_closed:
            why = "in a recipe with closed-set members, a trained combiner or a selection"
            if self.shortlist:
                raise TableError(f"there can be no shortlist {why}")
            require(
                not self.synthesis.images, "synthesis.images", self.synthesis.images, f"0 {why}"
            )
        for source in self.selection.keep if self.selection else ():
            known = "one of " + ", ".join(self.sources)
            require(source in self.sources, "each of selection.keep", source, known)

    @property
    def is_closed(self) -> bool:
        """Whether a change to one class means fitting the ensemble again."""
        trained = self.fusion.rule.is_trained or self.selection is not None
        return trained or bool(self.closed_set_members)

    @property
    def first_layer(self) -> list[RecipeMember]:
        """The members of a cascade's first layer, or all if it is no cascade."""
        is_cascade = self.fusion.cascade is not None
        return [x for x in self.members if x.layer == self.layers[0] or not is_cascade]

    @property
    def encoders(self) -> list[str | None]:
        """The text encoder of each text member."""
        classifiers = (member.classifier for member in self.members)
        return [each.encoder for each in classifiers if isinstance(each, TextDirection)]

    @property
    def text_members(self) -> list[str]:
        return [x.name for x in self.members if isinstance(x.classifier, TextDirection)]

    @property
    def encodes(self) -> bool:
        """Whether a class with no samples is enrolled from its text alone, and not from images."""
        return bool(self.text_members) and not self.is_closed

    @property
    def closed_set_members(self) -> list[str]:
        """The names of the members that have one model for all the classes."""
        return [member.name for member in self.members if member.closed]

    def with_members(self, members: Sequence[RecipeMember]) -> "Recipe":
        """Return a copy with these members and only the sources that are still needed.

        The copy has no selection, no shortlist and no interactions, and consults every member.
        """
        needed = [member.source for member in members] + [self.confidence.spoilt or ""]
        gone = set(self.member_names) - {member.name for member in members}
        confidence = self.confidence.without(gone)
        members = [
            replace(member, interactions=None, layer=member.layer * (self.fusion.sure_lead is None))
            for member in members
        ]
        sources = sources_for(self.sources, needed)
        return replace(
            self,
            members=members,
            sources=sources,
            fusion=replace(self.fusion, sure_lead=None),
            confidence=confidence,
            selection=None,
            shortlist=None,
        )

    def networks(self) -> dict[str, str]:
        """Return the network of each source that has one, by the source's name."""
        return {name: source.network for name, source in self.sources.items() if source.network}

    def files(self) -> set[str]:
        """Return the names of its networks, projections and text encoders."""
        files = [file for s in self.sources.values() for file in (s.network, s.projection)]
        return set(filter(None, files + self.encoders))

    def spec(self) -> FusionSpec:
        """Return the part of the recipe that a device needs."""
        members = [
            MemberSpec(**{field.name: getattr(member, field.name) for field in fields(MemberSpec)})
            for member in self.members
        ]
        shared = {field.name: getattr(self, field.name) for field in fields(FusionSpec)}
        shared["members"] = members
        return FusionSpec(**shared)


def built_in_recipes() -> list[str]:
    return names_in(_BUILT_IN)


def load_recipe(
    recipe: str | os.PathLike[str], network: str | os.PathLike[str] | None = None
) -> Recipe:
    """Read a built-in recipe by its name, or a file. `network` replaces the networks it names."""
    path = find_toml(recipe, _BUILT_IN, "recipes")
    loaded = read_toml(Recipe, path, str(recipe))
    if network and not loaded.networks():
        raise RecipeError(f"{recipe}: has no network for {network} to replace")
    sources = dict(loaded.sources)
    for name, file in loaded.networks().items():
        if network or file not in NAMED_NETWORKS:
            sources[name] = replace(sources[name], network=str(network or path.parent / file))
    for name, source in sources.items():
        if source.projection and source.projection != "shipped":
            sources[name] = replace(source, projection=str(path.parent / source.projection))
    return replace(loaded, sources=sources)
