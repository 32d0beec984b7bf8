"""Finds a number of a known length, such as a postcode, among other writing."""

import string
from collections.abc import Sequence

import numpy as np

from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.automaton import FINAL, START
from hwr_runtime.ctc.grammars.building import Builder
from hwr_runtime.ctc.grammars.search import Sighting, Spotting, sightings
from hwr_runtime.text.script import ARABIC_DIGITS, DIGITS

MAX_LENGTH = 10

# A writer may group a code's digits, or box each one. A speck is sometimes read as a mark.
_ALPHABET = {"": {"": 1, " ": 1, ".": 0.3, ",": 0.3, "-": 0.3}} | {x: {x: 1.0} for x in DIGITS}
_FAINT, _MOST_CODES = 0.02, 100
_SPOTTING = Spotting(within=DIGITS, touching=1e-3, least=1e-6)


class Codes:
    """The grammar of all the numbers that have one of some lengths, in either set of digits."""

    def __init__(self, lengths: Sequence[int]) -> None:
        builder = Builder(_ALPHABET)
        for digits in (string.digits, ARABIC_DIGITS):
            state = START
            for place in range(max(lengths)):
                following = builder.state()
                for value, digit in enumerate(digits):
                    builder.join(state, following, [digit], value * 10**place)
                    if place + 1 in lengths:  # a 1 in front keeps the leading zeros
                        builder.join(state, FINAL, [digit], (10 + value) * 10**place)
                state = following
        self._grammar, self.lengths = builder.grammar(), lengths

    def within(self, line: Emissions) -> dict[str, Sighting]:
        """Return the codes that the line may hold. Their weights are probabilities."""
        digits = line.probabilities[:, [x.isdigit() for x in line.symbols]].sum(axis=1)
        if np.count_nonzero(digits > _FAINT) < min(self.lengths) - 1:  # most lines have no number
            return {}
        found = sightings(self._grammar, line, _SPOTTING)
        best = sorted(found.items(), key=lambda item: -item[1].weight)[:_MOST_CODES]
        return {str(value)[1:]: each for value, each in best}
