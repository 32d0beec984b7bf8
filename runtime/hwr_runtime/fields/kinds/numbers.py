"""The kind `number`: a string of digits."""

import math
import string
from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.schema import require
from hwr_runtime.fields.ctc import likeliest_strings
from hwr_runtime.fields.kinds.base import LEAST, Decoding, Field, Guide, transcription
from hwr_runtime.fields.network import BLANK, Columns
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_runtime.text.script import ARABIC_DIGITS

_MAX_DIGITS = 64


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

    def decode(self, columns: Columns, top: int, guide: Guide = None) -> Decoding:
        probabilities = np.exp(columns.logs[::-1])
        text = transcription(columns)
        if not any(map(str.isdigit, text)):
            return Decoding((), text, objection="not-a-number")
        found: Counter[str] = Counter()
        for digits in (string.digits, ARABIC_DIGITS):
            own = probabilities @ _digits_and_blank(columns.symbols, digits)
            for symbols, probability in likeliest_strings(own).items():
                found["".join(str(each - 1) for each in symbols)] += probability  # type: ignore[assignment]
        ranked = [(value, float(p)) for value, p in found.most_common() if value and p > LEAST]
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
        lead = math.log(valid[0][1] / max(rival, LEAST))
        return Decoding(candidates, text, lead, objection or ("wrong-length" if lead < 0 else None))

    def value_of(self, label: str) -> str | None:
        digits = "".join(filter(str.isalnum, label.translate(TO_ASCII_DIGITS)))
        is_number = digits.isascii() and digits.isdigit()
        return digits if is_number and len(digits) in (self.digits or [len(digits)]) else None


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
