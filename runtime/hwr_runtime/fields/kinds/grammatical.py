"""What the kinds that are read under a stored grammar have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.ctc.grammars.search import free_reading, likeliest_values
from hwr_runtime.decision.calibration import LEAST
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import Decoder, Ranking, WholeField, lead_of, verdict_for
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.codes import digits_of

TIE = 0.15
"""Two values whose log probabilities are this close are two meanings of one text."""


@dataclass(frozen=True, kw_only=True)
class GrammarField(WholeField):
    """A field whose grammar gives a whole number, which its label's digits spell."""

    foreign: ClassVar[Reason]
    """The reason for writing that is no such value."""
    most_misfit: ClassVar[float] = 10
    """Beyond this a value is not what is written. To overrule one sure symbol costs 11 to 14."""

    grammar: str | None = None
    """In a model or a bundle, the SHA-256 of the compiled grammar."""

    @property
    def decoder_key(self) -> str | None:
        return self.grammar

    def decoder(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Decoder:
        if not self.grammar:
            raise SchemaError("a field lacks its grammar")
        return Grammar.unpacked(read(self.grammar))

    @abstractmethod
    def label_for(self, number: int) -> str | None:
        """Return the value that a number of the grammar stands for, or None if there is none."""

    def as_searched(self, emissions: Emissions) -> Emissions:
        """Return the emissions in the order that the grammar has its texts in."""
        return emissions

    def ranking(self, emissions: Emissions, decoder: Decoder) -> Ranking:
        assert isinstance(decoder, Grammar)
        found = likeliest_values(decoder, self.as_searched(emissions))
        total = float(np.logaddexp.reduce([*found.values()]))
        logs = {x: log - total for number, log in found.items() if (x := self.label_for(number))}
        if found and not self.label_for(next(iter(found))):  # such as 31 April
            logs = {}
        return Ranking(logs, total, free_reading(decoder, emissions))

    def log_probabilities(
        self, values: Sequence[str], emissions: Emissions, decoder: Decoder
    ) -> dict[str, float]:
        assert isinstance(decoder, Grammar)
        labels = {int(digits_of(value)): value for value in values}
        found = likeliest_values(decoder, self.as_searched(emissions), only=[*labels])
        return {labels[number]: log for number, log in found.items()}

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        scores = {label: math.exp(log) for label, log in ranking.logs.items()}
        found = [Candidate(label=x, score=min(p, 1)) for x, p in scores.items() if p > LEAST]
        if not found or (misfit := ranking.misfit(ranking.logs[found[0].label])) > self.most_misfit:
            return Verdict(text=emissions.transcription(), objection=self.foreign)
        objection: Reason | None = "ambiguous" if (lead := lead_of(found)) < TIE else None
        return verdict_for(found[:top], emissions.transcription(), lead, objection, misfit)
