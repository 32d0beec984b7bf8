"""What the kinds that are read under a stored grammar have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.fields.kinds.base import LEAST, Decoding, Field, Guide, lead_of, transcription
from hwr_runtime.fields.network import Columns
from hwr_runtime.grammars.automaton import Grammar
from hwr_runtime.grammars.search import free_reading, likeliest_values
from hwr_runtime.results import Candidate, Reason

TIE = 0.15
"""Two values whose log probabilities are this close are two meanings of one text."""


@dataclass(frozen=True)
class Ranking:
    """The values that a field may have."""

    logs: dict[str, float]
    """The logarithm of each one's probability among them, best first."""
    total: float
    """The log probability that the network gives them all."""
    free: float
    """That of the likeliest reading with no grammar."""

    def misfit(self, log: float) -> float:
        """Return `Decoding.misfit` for a value, from its entry in `logs`."""
        return max(0, self.free - self.total - log)


@dataclass(frozen=True, kw_only=True)
class GrammarField(Field):
    """A field whose grammar gives a whole number, which stands for its value."""

    foreign: ClassVar[Reason]
    """The reason for writing that is no such value."""
    most_misfit: ClassVar[float] = 10
    """Beyond this a value is not what is written. To overrule one sure symbol costs 11 to 14."""

    grammar: str | None = None
    """In a model or a bundle, the SHA-256 of the compiled grammar."""

    @property
    def guide_key(self) -> str | None:
        return self.grammar

    def guide(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Guide:
        if not self.grammar:
            raise SchemaError("a field lacks its grammar")
        return Grammar.unpacked(read(self.grammar))

    @abstractmethod
    def label_for(self, number: int) -> str | None:
        """Return the value that a number of the grammar stands for, or None if there is none."""

    def ranking(self, columns: Columns, guide: Guide) -> Ranking:
        assert isinstance(guide, Grammar)
        found = likeliest_values(guide, columns.output)
        total = float(np.logaddexp.reduce([*found.values()]))
        logs = {x: log - total for number, log in found.items() if (x := self.label_for(number))}
        if found and not self.label_for(next(iter(found))):  # such as 31 April
            logs = {}
        return Ranking(logs, total, free_reading(guide, columns.output))

    def decode(self, columns: Columns, top: int, guide: Guide = None) -> Decoding:
        return self.decoding_of(self.ranking(columns, guide), columns, top)

    def decoding_of(self, ranking: Ranking, columns: Columns, top: int) -> Decoding:
        scores = {label: math.exp(log) for label, log in ranking.logs.items()}
        found = [Candidate(label=x, score=min(p, 1)) for x, p in scores.items() if p > LEAST]
        if not found or (misfit := ranking.misfit(ranking.logs[found[0].label])) > self.most_misfit:
            return Decoding((), transcription(columns), objection=self.foreign)
        objection: Reason | None = "ambiguous" if (lead := lead_of(found)) < TIE else None
        return Decoding(tuple(found[:top]), transcription(columns), lead, objection, misfit)
