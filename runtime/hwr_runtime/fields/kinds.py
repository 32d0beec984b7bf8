"""The kinds of field. Each decodes the network's output into its own kind of value."""

import math
import string
from abc import ABC, abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import register, require
from hwr_runtime.fields.ctc import collapsed, likeliest_strings
from hwr_runtime.fields.language import LanguageModel
from hwr_runtime.fields.network import BLANK, Columns
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS, comparable_words, reordered
from hwr_runtime.text.script import ARABIC_DIGITS
from hwr_runtime.words.confidence import Calibration

FIELD_FEATURES = ("bias", "odds", "lead", "length")
"""What a field's confidence is a logistic function of; see `Decoding.features`."""

_MAX_DIGITS = 64
_LEAST = 1e-6  # no probability counts as nearer than this to 0 or to 1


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

    @property
    def label(self) -> str | None:
        return self.candidates[0].label if self.candidates else None

    @property
    def features(self) -> Array:
        """The values of FIELD_FEATURES. There must be a candidate."""
        best = self.candidates[0]
        odds = math.log(max(best.score, _LEAST) / max(1 - best.score, _LEAST))
        return np.array([1, odds, self.lead, math.log(len(best.label))])


@dataclass(frozen=True, kw_only=True)
class Field(ABC):
    """One field of a form. A subclass's fields are its keys in the form's file."""

    zone: tuple[float, ...] | None = None
    """Left, top, right and bottom, as shares of the page."""
    network: str = "shipped"
    """In a form's file, "shipped" or an ONNX file. In a model or a bundle, that file's SHA-256."""
    confidence: Calibration | None = None
    """`fit` fills in the generic calibration of the field's kind where this is left out."""

    def __post_init__(self) -> None:
        if (z := self.zone) is not None:
            fits = len(z) == 4 and 0 <= z[0] < z[2] <= 1 and 0 <= z[1] < z[3] <= 1
            require(fits, "zone", list(z), "[left, top, right, bottom], as shares from 0 to 1")
        for name in self.confidence.weights if self.confidence else ():
            known = "keyed by " + ", ".join(FIELD_FEATURES)
            require(name in FIELD_FEATURES, "confidence.weights", name, known)

    @property
    def language_key(self) -> str | None:
        """The SHA-256 of the language model that a stored field reads with, if it has one."""
        return None

    @abstractmethod
    def decode(self, columns: Columns, top: int, language: LanguageModel | None = None) -> Decoding:
        """Return at most `top` values."""

    @abstractmethod
    def value_of(self, label: str) -> str | None:
        """Return the form in which two labels are compared, or None if this is no valid value."""


@dataclass(frozen=True, kw_only=True)
class TextField(Field):
    """Any line. Its one candidate is the likeliest transcription, in logical order."""

    language: str | None = None
    """In a form's file, "arabic" or "none"; leaving it out means the former. In a model or a
    bundle, the language model's SHA-256, if there is one."""

    @property
    def language_key(self) -> str | None:
        return self.language

    def decode(self, columns: Columns, top: int, language: LanguageModel | None = None) -> Decoding:
        best = columns.logs.argmax(axis=1)
        path = language.likeliest_path(columns) if language else best
        if not self.value_of(text := _transcription(columns.symbols, path)):
            return Decoding((), text, objection="unsure")
        # The score is the network's alone, so a letter that the language supplied lowers it.
        # Symbols that count as the same are pooled, so that doubt between them costs nothing.
        pooling = _pooling(columns.symbols)
        pooled, is_chosen = (
            np.log((np.exp(columns.logs) @ pooling).clip(_LEAST, 1)),
            pooling[path] > 0,
        )
        chosen, rivals = pooled[is_chosen], np.where(is_chosen, -np.inf, pooled).max(axis=1)
        if language and self.value_of(text) != self.value_of(_transcription(columns.symbols, best)):
            # A change from ي to ئ can make one letter two, so such changes are not pooled here.
            changed = np.flatnonzero(path != best)
            chosen[changed] = columns.logs[changed, path[changed]]
        candidate = Candidate(label=text, score=float(np.exp(chosen.sum(dtype=float))))
        return Decoding((candidate,), text, lead=float((chosen - rivals).min()))

    def value_of(self, label: str) -> str | None:
        return "".join(comparable_words(label)) or None


@dataclass(frozen=True, kw_only=True)
class NumberField(Field):
    """Western or Eastern digits, and never a mix of the two. Marks and spaces are skipped."""

    digits: tuple[int, ...] | None = None
    """The lengths that are allowed."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.digits is not None:
            fits = bool(self.digits) and all(1 <= n <= _MAX_DIGITS for n in self.digits)
            require(fits, "digits", list(self.digits), f"lengths from 1 to {_MAX_DIGITS}")

    def decode(self, columns: Columns, top: int, language: LanguageModel | None = None) -> Decoding:
        probabilities = np.exp(columns.logs[::-1])
        text = _transcription(columns.symbols, columns.logs.argmax(axis=1))
        if not any(map(str.isdigit, text)):
            return Decoding((), text, objection="not-a-number")
        found: Counter[str] = Counter()
        for digits in (string.digits, ARABIC_DIGITS):
            own = probabilities @ _digits_and_blank(columns.symbols, digits)
            for symbols, probability in likeliest_strings(own).items():
                found["".join(str(each - 1) for each in symbols)] += probability  # type: ignore[assignment]
        ranked = [(value, float(p)) for value, p in found.most_common() if value and p > _LEAST]
        valid = [(value, p) for value, p in ranked if self.value_of(value)]
        objection: Reason | None = None
        if not ranked or sum(map(str.isalpha, text)) > sum(map(str.isdigit, text)):
            objection = "not-a-number"
        elif not valid:
            objection = "wrong-length"
        if not valid:
            return Decoding((), text, objection=objection)
        # A value of another length is a rival too: if it is likelier, the lead is negative.
        rival = max((p for value, p in ranked if value != valid[0][0]), default=0)
        candidates = tuple(Candidate(label=value, score=min(p, 1)) for value, p in valid[:top])
        lead = math.log(valid[0][1] / max(rival, _LEAST))
        return Decoding(candidates, text, lead, objection or ("wrong-length" if lead < 0 else None))

    def value_of(self, label: str) -> str | None:
        digits = "".join(filter(str.isalnum, label.translate(TO_ASCII_DIGITS)))
        is_number = digits.isascii() and digits.isdigit()
        return digits if is_number and len(digits) in (self.digits or [len(digits)]) else None


FIELD_KINDS = register(Field, {"text": TextField, "number": NumberField})


def _transcription(symbols: tuple[str, ...], path: Array) -> str:
    read = "".join(symbols[index] for index in collapsed(path))
    return " ".join(reordered(read).split())


@cache
def _pooling(symbols: tuple[str, ...]) -> Array:
    """Return the matrix (symbols, groups) that sums the symbols which compare as equal. The blank,
    the space and the marks are one group."""
    groups = np.unique(["".join(comparable_words(each)) for each in symbols], return_inverse=True)
    return np.eye(max(len(groups[0]), 2), dtype=np.float32)[groups[1]]


@cache
def _digits_and_blank(symbols: tuple[str, ...], digits: str) -> Array:
    """Return the matrix (symbols, 11) that keeps one set of digits, and counts marks as blank."""
    matrix = np.zeros((len(symbols), 1 + len(digits)), np.float32)
    for index, symbol in enumerate(symbols):
        if not symbol.isalnum():
            matrix[index, BLANK] = 1
        elif symbol in digits:
            matrix[index, 1 + digits.index(symbol)] = 1
    return matrix
