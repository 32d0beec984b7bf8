"""The kind `number`: a string of digits."""

import math
import string
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning.separators import without_separators
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import BLANK, Emissions
from hwr_runtime.ctc.prefixes import likeliest_strings, log_probability
from hwr_runtime.decision.calibration import LEAST
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import Decoder, FiguresField, Ranking, verdict_for
from hwr_runtime.fields.kinds.guards import with_lone_slashes_as_ones
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_runtime.text.script import ARABIC_DIGITS

MAX_DIGITS = 64


@dataclass(frozen=True, kw_only=True)
class NumberField(FiguresField):
    """Western or Eastern digits, and never a mix of the two. Marks and spaces are skipped."""

    digits: tuple[int, ...] | None = None
    """The lengths that are allowed."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.digits is not None:
            fits = bool(self.digits) and all(1 <= n <= MAX_DIGITS for n in self.digits)
            require(fits, "digits", list(self.digits), f"lengths from 1 to {MAX_DIGITS}")

    def without_signs(self, writing: Writing) -> Writing:
        return writing.once("separators", lambda: without_separators(writing))

    def as_seen(self, emissions: Emissions, ink: Ink) -> Emissions:
        return with_lone_slashes_as_ones(super().as_seen(emissions, ink))

    def ranking(self, emissions: Emissions, decoder: Decoder) -> Ranking:
        """It has numbers of any length, since one of another length is a rival too."""
        found: dict[str, float] = defaultdict(float)
        for table in _by_set_of_digits(emissions) if _has_digits(emissions) else ():
            for symbols, probability in likeliest_strings(table).items():
                found["".join(str(each - 1) for each in symbols)] += probability
        ranked = sorted((x for x in found.items() if x[0] and x[1] > LEAST), key=lambda x: -x[1])
        total = math.log(sum(p for _, p in ranked) or LEAST)
        return Ranking({value: math.log(p) - total for value, p in ranked}, total)

    def log_probabilities(
        self, values: Sequence[str], emissions: Emissions, decoder: Decoder
    ) -> dict[str, float]:
        tables = _by_set_of_digits(emissions)
        strings = {value: [int(digit) + 1 for digit in value] for value in values}
        return {
            value: float(np.logaddexp.reduce([log_probability(table, own) for table in tables]))
            for value, own in strings.items()
        }

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        text = emissions.transcription()
        ranked = [(value, math.exp(log + ranking.total)) for value, log in ranking.logs.items()]
        valid = [(value, p) for value, p in ranked if self.value_of(value)]
        objection: Reason | None = None
        if not ranked or sum(map(str.isalpha, text)) > sum(map(str.isdigit, text)):
            objection = "not-a-number"
        elif not valid:
            objection = "wrong-length"
        if not valid:
            return Verdict(text=text, objection=objection)
        # If a value of another length is likelier, the lead is negative.
        rival = max((p for value, p in ranked if value != valid[0][0]), default=0)
        candidates = tuple(Candidate(label=value, score=min(p, 1)) for value, p in valid[:top])
        lead = math.log(valid[0][1] / max(rival, LEAST))
        objection = objection or ("wrong-length" if lead < 0 else None)
        return self.checked(verdict_for(candidates, text, lead, objection))

    def value_of(self, label: str) -> str | None:
        digits = "".join(filter(str.isalnum, label.translate(TO_ASCII_DIGITS)))
        is_number = digits.isascii() and digits.isdigit()
        return digits if is_number and len(digits) in (self.digits or [len(digits)]) else None


def _has_digits(emissions: Emissions) -> bool:
    return any(symbol.isdigit() for _, symbol in emissions.written)


def _by_set_of_digits(emissions: Emissions) -> list[Array]:
    """Return the probabilities (columns, 11) from the left, for each set of digits."""
    matrices = (_digits_and_blank(emissions.symbols, x) for x in (string.digits, ARABIC_DIGITS))
    return [np.ascontiguousarray(emissions.probabilities[::-1]) @ each for each in matrices]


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
