"""The set of digits that a field's writers use, which settles what the two sets leave in doubt."""

from dataclasses import replace
from typing import Literal

import numpy as np

from hwr_runtime.ctc.emissions import LOWEST, Emissions

Numerals = Literal["western", "eastern"]

# Only one look-alike is moved, so that a number that is truly in the other set does not become
# another number: its further digits give it away.
_LOOK_ALIKES = {"western": ("٨", "1"), "eastern": ("9", "٩")}


def in_numerals(emissions: Emissions, numerals: Numerals) -> Emissions:
    """Count a look-alike from the other set as this set's: ٨ is a 1 with a long upstroke."""
    if not set(_LOOK_ALIKES[numerals]) <= set(emissions.symbols):
        return emissions
    other, own = map(emissions.symbols.index, _LOOK_ALIKES[numerals])
    logs = emissions.logs.copy()
    logs[:, own] = np.minimum(np.logaddexp(logs[:, own], logs[:, other]), 0)
    logs[:, other] = LOWEST
    return replace(emissions, logs=logs)


def is_in_other_numerals(text: str, numerals: Numerals | None) -> bool:
    """Whether most of a text's digits are of the set that the field's writers do not use."""
    is_western = [char.isascii() for char in text if char.isdigit()]
    return bool(numerals and is_western) and (np.mean(is_western) > 0.5) != (numerals == "western")
