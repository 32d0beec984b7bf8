"""What all the kinds of field have in common."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

from hwr_runtime._internal.arrays import Ink
from hwr_runtime._internal.limits import MAX_MEMBERS
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.ctc.language import Languages
from hwr_runtime.decision.calibration import LEAST, Calibration, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.digits import Numerals, in_numerals, is_in_other_numerals
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_runtime.results import Candidate, Reason

Decoder: TypeAlias = Languages | Grammar | Names | None
"""What a field's emissions are searched with."""

_FEATURES = ("bias", "odds", "lead", "length", "misfit")


@dataclass(frozen=True)
class Ranking:
    """The values that a search of some emissions found, or that several members favour together."""

    logs: dict[str, float]
    """The logarithm of each one's probability among them, best first."""
    total: float = 0.0
    """The log probability that the network gives them all."""
    free: float = 0.0
    """That of the likeliest reading with no grammar."""
    lead: float | None = None
    """The best value's lead in nats, where its nearest rival is not among `logs`."""

    def misfit(self, log: float) -> float:
        """Return how much worse than the free reading a value explains the image, in nats.

        `log` is the value's entry in `logs`.
        """
        return max(0, self.free - self.total - log)


@dataclass(frozen=True, kw_only=True)
class Field(ABC):
    """One field of a form. A subclass's fields are its keys in the form's file."""

    has_lines: ClassVar[bool] = False
    """Whether its writing may go on over several lines."""
    farthest: ClassVar[float] = -math.log(LEAST)
    """No member's distance to a value is longer, so that none alone can rule one out."""

    zone: tuple[float, ...] | None = None
    """Left, top, right and bottom, as shares of the page."""
    network: str = "shipped"
    """In a form's file, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""
    members: tuple[FieldMember, ...] | None = added_in("0.3.0", None)
    """None is for the default members in a form's file, and for `network` alone once stored."""
    fusion: FieldFusion | None = added_in("0.3.0", None)  # noqa: RUF009
    confidence: Calibration | None = None
    """`fit` fills in the generic calibration of the field's kind where this is left out."""

    def __post_init__(self) -> None:
        require_zone(self.zone)
        if self.members is not None:
            count = len(self.members)
            require(0 < count <= MAX_MEMBERS, "the number of members", count, f"1 to {MAX_MEMBERS}")
        require_features(self.confidence, (*_FEATURES, "dissent"))

    @property
    def since(self) -> str:
        """The first release that has all the features that it weighs."""
        return "0.3.0" if self.confidence and "dissent" in self.confidence.weights else "0.2.0"

    @property
    def features(self) -> tuple[str, ...]:
        """What a stored field's confidence is a function of; docs/fields.md defines them."""
        return (*_FEATURES, "dissent") if self.members else _FEATURES

    def without_signs(self, writing: Writing) -> Writing:
        """Take off printed signs that mean nothing, and that the line network reads as digits."""
        return writing

    def as_seen(self, emissions: Emissions, ink: Ink) -> Emissions:
        """Return a network's emissions, given the field's writers and what the ink shows."""
        return emissions

    def runs_from_left(self, emissions: Emissions) -> bool:
        """Whether each of several lines goes on at the right of the one before."""
        return False

    @property
    def decoder_key(self) -> str | None:
        """The SHA-256 of the language model or the grammar of a stored field, if it has one."""
        return None

    def decoder(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Decoder:
        """Load what `ranking` needs. `read` gives a file by its SHA-256. Raises SchemaError."""
        return None

    @abstractmethod
    def ranking(self, emissions: Emissions, decoder: Decoder) -> Ranking:
        """Search for the likeliest values."""

    def logs_of(
        self, values: Sequence[str], found: Ranking, emissions: Emissions, decoder: Decoder
    ) -> list[float]:
        """Return the log probabilities of any values, on the scale of those that were `found`."""
        missing = [value for value in values if value not in found.logs]
        raw = self.log_probabilities(missing, emissions, decoder) if missing else {}
        logs = {value: min(log - found.total, 0) for value, log in raw.items()} | found.logs
        return [logs.get(value, -math.inf) for value in values]

    def log_probabilities(
        self, values: Sequence[str], emissions: Emissions, decoder: Decoder
    ) -> dict[str, float]:
        """Return the network's log probabilities for values that its search left out."""
        return {}

    @abstractmethod
    def decode(self, emissions: Emissions, top: int, decoder: Decoder = None) -> Verdict:
        """Return the verdict of one network alone."""

    @abstractmethod
    def value_of(self, label: str) -> str | None:
        """Return the form in which two labels are compared, or None if this is no valid value."""


@dataclass(frozen=True, kw_only=True)
class WholeField(Field):
    """A field whose value is all of its writing, and not a part among other words."""

    @abstractmethod
    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        """Return the best `top` values, with the evidence for the first or an objection to it."""

    def decode(self, emissions: Emissions, top: int, decoder: Decoder = None) -> Verdict:
        return self.verdict(self.ranking(emissions, decoder), emissions, top)


@dataclass(frozen=True, kw_only=True)
class FiguresField(WholeField):
    """A field that is written in digits."""

    numerals: Numerals | None = added_in("0.3.0", None)  # noqa: RUF009
    """The set of digits that its writers use, if that is known."""

    def as_seen(self, emissions: Emissions, ink: Ink) -> Emissions:
        return in_numerals(emissions, self.numerals) if self.numerals else emissions

    def checked(self, verdict: Verdict) -> Verdict:
        """Object to a value in the other set of digits."""
        if not verdict.objection and is_in_other_numerals(verdict.text, self.numerals):
            return replace(verdict, objection="other-numerals")
        return verdict


def verdict_for(
    candidates: Sequence[Candidate],
    text: str,
    lead: float,
    objection: Reason | None = None,
    misfit: float = 0.0,
) -> Verdict:
    """Return a field's verdict, with its features. There must be a candidate.

    `lead` is the logarithm of how much likelier the best value is than its nearest rival.
    """
    best = candidates[0]
    values = 1, log_odds(best.score), lead, math.log(len(best.label)), misfit
    features = dict(zip(_FEATURES, values, strict=True))
    return Verdict(candidates=tuple(candidates), text=text, features=features, objection=objection)


def require_zone(zone: Sequence[float] | None, key: str = "zone") -> None:
    if (z := zone) is not None:
        fits = len(z) == 4 and 0 <= z[0] < z[2] <= 1 and 0 <= z[1] < z[3] <= 1
        require(fits, key, list(z), "[left, top, right, bottom], as shares from 0 to 1")


def require_name(name: str, what: str) -> None:
    is_plain = re.fullmatch(r"\w[\w-]{0,63}", name) is not None
    require(is_plain, what, name, "up to 64 letters, digits, - and _")


def require_features(confidence: Calibration | None, features: Sequence[str]) -> None:
    for name in confidence.weights if confidence else ():
        require(name in features, "confidence.weights", name, "keyed by " + ", ".join(features))


def lead_of(candidates: Sequence[Candidate]) -> float:
    """Return the logarithm of the first candidate's score over the second's."""
    rival = candidates[1].score if len(candidates) > 1 else 0
    return math.log(max(candidates[0].score, LEAST) / max(rival, LEAST))
