"""What all the kinds of field have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.fields.ctc import collapsed
from hwr_runtime.fields.language import LanguageModel
from hwr_runtime.fields.network import Columns
from hwr_runtime.grammars.automaton import Grammar
from hwr_runtime.grammars.names import Names
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.lines import reordered
from hwr_runtime.words.confidence import Calibration

FIELD_FEATURES = ("bias", "odds", "lead", "length", "misfit")
"""What a field's confidence is a logistic function of; see `Decoding.features`."""
LEAST = 1e-6
"""No probability counts as nearer than this to 0 or to 1."""

Guide: TypeAlias = LanguageModel | Grammar | Names | None
"""What a field is decoded with, beside the network."""


@dataclass(frozen=True)
class Decoding:
    """What a field may say."""

    candidates: tuple[Candidate, ...]
    """Its likeliest values with their probabilities, best first."""
    text: str
    """What seems to be written, whether or not that is a value of the field."""
    lead: float = 0.0
    """The logarithm of how much likelier the best value is than its nearest rival."""
    objection: Reason | None = None
    """Why the best value must not be accepted, whatever its confidence."""
    misfit: float = 0.0
    """How much worse the best value explains the image than a free reading, in nats. For a name
    it is for each letter."""
    span: tuple[float, float] | None = None
    """The first and the last column of the best value, if it is among other writing."""

    @property
    def label(self) -> str | None:
        return self.candidates[0].label if self.candidates else None

    @property
    def features(self) -> Array:
        """The values of FIELD_FEATURES. There must be a candidate."""
        best = self.candidates[0]
        length = math.log(len(best.label))
        return np.array([1, log_odds(best.score), self.lead, length, self.misfit])


@dataclass(frozen=True, kw_only=True)
class Field(ABC):
    """One field of a form. A subclass's fields are its keys in the form's file."""

    has_lines: ClassVar[bool] = False
    """Whether its writing may go on over several lines."""

    zone: tuple[float, ...] | None = None
    """Left, top, right and bottom, as shares of the page."""
    network: str = "shipped"
    """In a form's file, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""
    confidence: Calibration | None = None
    """`fit` fills in the generic calibration of the field's kind where this is left out."""

    def __post_init__(self) -> None:
        require_zone(self.zone)
        require_features(self.confidence, FIELD_FEATURES)

    @property
    def guide_key(self) -> str | None:
        """The SHA-256 of the language model or the grammar of a stored field, if it has one."""
        return None

    def guide(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Guide:
        """Load what `decode` needs. `read` gives a file by its SHA-256. Raises SchemaError."""
        return None

    @abstractmethod
    def decode(self, columns: Columns, top: int, guide: Guide = None) -> Decoding:
        """Return at most `top` values."""

    @abstractmethod
    def value_of(self, label: str) -> str | None:
        """Return the form in which two labels are compared, or None if this is no valid value."""


def require_zone(zone: Sequence[float] | None) -> None:
    if (z := zone) is not None:
        fits = len(z) == 4 and 0 <= z[0] < z[2] <= 1 and 0 <= z[1] < z[3] <= 1
        require(fits, "zone", list(z), "[left, top, right, bottom], as shares from 0 to 1")


def require_features(confidence: Calibration | None, features: Sequence[str]) -> None:
    for name in confidence.weights if confidence else ():
        require(name in features, "confidence.weights", name, "keyed by " + ", ".join(features))


def log_odds(probability: float) -> float:
    return math.log(max(probability, LEAST) / max(1 - probability, LEAST))


def lead_of(candidates: Sequence[Candidate]) -> float:
    """Return the logarithm of the first candidate's score over the second's."""
    rival = candidates[1].score if len(candidates) > 1 else 0
    return math.log(max(candidates[0].score, LEAST) / max(rival, LEAST))


def transcription(columns: Columns, path: Array | None = None) -> str:
    """Return, in logical order, what a path spells. By default it is the likeliest path."""
    path = columns.logs.argmax(axis=1) if path is None else path
    read = "".join(columns.symbols[index] for index in collapsed(path))
    return " ".join(reordered(read).split())
