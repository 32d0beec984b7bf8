"""A field's `members` and `fusion`, as a form stores them."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

from hwr_runtime._internal.schema import TableError, require
from hwr_runtime.ctc.recogniser import Description
from hwr_runtime.ctc.views import View
from hwr_runtime.fusion import OPERATORS, Fusion

SHIPPED, LEXICON = "shipped", "words"
"""The names of the field's own line network, and of the lexicon's ensemble, as members."""
FIELD_OPERATORS = tuple(name for name, rule in OPERATORS.items() if not rule.compares)


@dataclass(frozen=True, kw_only=True)
class FieldMember:
    """One member. A form's file names it, and `fit` fills in the rest."""

    shorthand: ClassVar[str] = "name"

    name: str
    slant: float = 0.0
    width: float = 1.0
    network: str | None = None
    """The SHA-256 of its graph, unless that is the field's own network."""
    description: Description | None = None
    """Of a graph that is not one of hwr's line networks."""
    notice: str | None = None
    """The SHA-256 of the licence notice that travels with the graph."""
    density: float = 1.0
    """Its importance in a fuzzy integral, and its weight in a weighted rule."""
    interactions: dict[str, float] | None = None
    """With earlier members, by name, in a learnt measure; see `fusion.interacting`."""

    def __post_init__(self) -> None:
        require(0 < len(self.name) <= 256, "name", self.name, "1 to 256 characters")
        require(abs(self.slant) <= 1, "slant", self.slant, "from -1 to 1")
        require(0.5 <= self.width <= 2, "width", self.width, "from 0.5 to 2")
        require(0 < self.density <= 1, "density", self.density, "above 0 and at most 1")
        if self.description and not self.network:
            raise TableError("a description is for another graph than the field's own")

    @property
    def view(self) -> View:
        return View(self.slant, self.width)


@dataclass(frozen=True)
class FieldFusion:
    """How a field's members are fused. docs/members.md has the formula."""

    operator: str = "choquet"
    densities: Literal["static", "dynamic"] = "static"
    """A dynamic density falls as the member's misfit on the image grows."""
    delta: float = 0.1
    scale: float = 1.0
    """Distances are divided by this before they become evidence."""
    sharpness: float = 1.0
    """Above 1, members that agree are surer than any one of them."""
    sure_lead: float = 6.0
    """The log odds at which the first member's answer stands without the others."""

    def __post_init__(self) -> None:
        is_known = self.operator in FIELD_OPERATORS
        require(is_known, "operator", self.operator, "one of " + ", ".join(FIELD_OPERATORS))
        require(self.delta >= 0, "delta", self.delta, "at least 0")
        require(0.1 <= self.scale <= 100, "scale", self.scale, "from 0.1 to 100")
        require(0.05 <= self.sharpness <= 20, "sharpness", self.sharpness, "from 0.05 to 20")
        require(self.sure_lead >= 0, "sure_lead", self.sure_lead, "at least 0")

    @cached_property
    def rule(self) -> Fusion:
        return Fusion(self.operator, self.densities, self.delta)
