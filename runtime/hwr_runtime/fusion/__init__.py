"""Fusion: combines the members' distances to each class into one score for that class.

A scaled distance d becomes the evidence h = exp(-d), which one of `OPERATORS` combines.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import TableError, require
from hwr_runtime.fusion import fixed, fuzzy, interacting, trained, votes
from hwr_runtime.version import FIRST_RELEASE

# Far from a class every dynamic density underflows. A density of 0 would silence the very members
# that object most.
_MIN_DENSITY = 1e-9


@dataclass(frozen=True)
class Operator:
    """A fusion rule: its function, and what that function needs."""

    combine: Callable[..., Array]
    takes: tuple[str, ...] = ()
    """The names of the arguments that `combine` takes after the evidence."""
    compares: bool = False
    """Whether a class's score depends on the other classes' evidence."""
    since: str = FIRST_RELEASE
    """The first release of hwr that has this rule."""

    @property
    def is_trained(self) -> bool:
        return "tables" in self.takes


OPERATORS = {
    "sugeno": Operator(fuzzy.sugeno, ("densities",)),
    "choquet": Operator(fuzzy.choquet, ("densities",)),
    "learnt-choquet": Operator(
        interacting.learnt_choquet, ("weights", "interactions"), since="0.2.0"
    ),
    "s-and": Operator(fuzzy.s_and, ("densities", "alpha")),
    "c-and": Operator(fuzzy.c_and, ("densities", "alpha")),
    "or": Operator(fuzzy.owa_or, ("densities", "alpha", "beta")),
    "average": Operator(fixed.average),
    "weighted-average": Operator(fixed.weighted_average, ("weights",), since="0.2.0"),
    "product": Operator(fixed.product),
    "weighted-product": Operator(fixed.weighted_product, ("weights",), since="0.3.0"),
    "maximum": Operator(fixed.maximum),
    "minimum": Operator(fixed.minimum),
    "sum": Operator(fixed.total),
    "majority": Operator(votes.majority, compares=True),
    "weighted-vote": Operator(votes.weighted_vote, ("weights",), compares=True),
    "naive-bayes": Operator(trained.naive_bayes, ("tables",), compares=True),
    "decision-templates": Operator(trained.decision_templates, ("tables",), compares=True),
    "dempster-shafer": Operator(trained.dempster_shafer, ("tables",), compares=True),
    "bks": Operator(trained.behaviour_knowledge, ("weights", "tables"), compares=True),
}


@dataclass(frozen=True)
class Fusion:
    """A recipe's `[fusion]` table: an operator and its parameters. Call it to fuse distances."""

    operator: str = "choquet"
    densities: Literal["dynamic", "static"] = "dynamic"
    delta: float = 0.1
    alpha: float = 0.3
    beta: float = 0.5
    cascade: float | None = None
    """If an image's best score is below this, the next layer's members are consulted too."""
    sure_lead: float | None = added_in("0.2.0", None)
    """If the logarithm of the best score leads by this, the members of layer 0 alone count."""

    def __post_init__(self) -> None:
        names = "one of " + ", ".join(OPERATORS)
        require(self.operator in OPERATORS, "operator", self.operator, names)
        require(self.delta >= 0, "delta", self.delta, "at least 0")
        require(0 <= self.alpha <= 1, "alpha", self.alpha, "from 0 to 1")
        require(0 <= self.beta <= 1, "beta", self.beta, "from 0 to 1")
        require(0 <= (self.cascade or 0) <= 1, "cascade", self.cascade, "from 0 to 1")
        require((self.sure_lead or 0) >= 0, "sure_lead", self.sure_lead, "at least 0")
        if self.sure_lead is not None and self.compares:
            raise TableError("sure_lead cannot go with a cascade, a vote or a trained operator")
        if self.cascade is not None and self.rule.is_trained:
            raise TableError(f"a cascade cannot use the trained operator {self.operator!r}")

    @property
    def rule(self) -> Operator:
        return OPERATORS[self.operator]

    @property
    def since(self) -> str:
        return self.rule.since

    @property
    def compares(self) -> bool:
        """Whether a class's score depends on the other classes, which rules out a shortlist."""
        return self.rule.compares or self.cascade is not None

    def __call__(
        self,
        d: Array,
        dm: Array,
        static: Array,
        tables: Tensors | None = None,
        interactions: Array | None = None,
    ) -> Array:
        """Return the fused scores (classes,), in [0, 1].

        d: (members, classes) scaled distances, NaN where a member abstains.
        dm: (members, classes) the mean of d over each class's own held-out samples.
        static: (members,) densities, which the dynamic ones multiply. They also serve as weights.
        tables: those of a trained combiner.
        interactions: (members, members) of a learnt measure.
        """
        arguments = {"alpha": self.alpha, "beta": self.beta, "weights": static, "tables": tables}
        arguments["interactions"] = interactions
        if "densities" in self.rule.takes:
            arguments["densities"] = self._densities(d, dm, static)
        return self.rule.combine(np.exp(-d), *(arguments[name] for name in self.rule.takes))

    def _densities(self, d: Array, dm: Array, static: Array) -> Array:
        # An abstaining member's density is shared among the rest. With a smaller total, the
        # integral would demand closer agreement from them.
        voting = (static[:, None] * ~np.isnan(d)).sum(axis=0)
        densities = np.minimum(static[:, None] * static.sum() / np.maximum(voting, _MIN_DENSITY), 1)
        if self.densities == "dynamic":
            densities = densities * dynamic_densities(d, dm, self.delta)
        return densities


def dynamic_densities(d: Array, dm: Array, delta: float) -> Array:
    """Return densities (members, classes) that are high where a distance is typical of the class.

    This is Eq. 14 of Hadjadji, Chibani and Nemmour (2018), whose printed form misplaces the square.
    """
    return np.maximum(np.exp(-delta * (d - dm) ** 2), _MIN_DENSITY)
