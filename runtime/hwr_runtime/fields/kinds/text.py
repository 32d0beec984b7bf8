"""The kind `text`: any line."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import ClassVar

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.emissions import BLANK, Emissions
from hwr_runtime.ctc.language import Languages
from hwr_runtime.ctc.prefixes import log_probability
from hwr_runtime.decision.calibration import LEAST
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import Decoder, Ranking, WholeField, lead_of, verdict_for
from hwr_runtime.results import Candidate
from hwr_runtime.text.lines import comparable_words, reordered


@dataclass(frozen=True, kw_only=True)
class TextField(WholeField):
    """Any line. Its one candidate is the likeliest transcription, in logical order."""

    farthest: ClassVar[float] = 300  # two readings of a line differ in many letters

    language: str | None = None
    """In a form's file, "arabic", "french" or "none"; leaving it out means both languages. In a
    model or a bundle, the language models' SHA-256, if there are any."""

    @property
    def decoder_key(self) -> str | None:
        return self.language

    def decoder(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Decoder:
        return Languages(read(self.language)) if self.language else None

    def ranking(self, emissions: Emissions, decoder: Decoder) -> Ranking:
        languages = decoder if isinstance(decoder, Languages) else None
        language = languages.for_text(emissions.transcription()) if languages else None
        best = emissions.logs.argmax(axis=1)
        path = language.likeliest_path(emissions) if language else best
        if not self.value_of(text := emissions.spelt(path)):
            return Ranking({})
        # The score is the network's alone, so a letter that the language supplied lowers it.
        # Symbols that count as the same are pooled, so that doubt between them costs nothing.
        pooling = _pooling(emissions.symbols)[1]
        pooled = np.log((emissions.probabilities @ pooling).clip(LEAST, 1))
        is_chosen = pooling[path] > 0
        chosen, rivals = pooled[is_chosen], np.where(is_chosen, -np.inf, pooled).max(axis=1)
        if language and self.value_of(text) != self.value_of(emissions.transcription(best)):
            # A change from ي to ئ can make one letter two, so such changes are not pooled here.
            changed = np.flatnonzero(path != best)
            chosen[changed] = emissions.logs[changed, path[changed]]
        total = float(chosen.sum(dtype=float))
        return Ranking({text: 0.0}, total, lead=float((chosen - rivals).min()))

    def logs_of(
        self, values: Sequence[str], found: Ranking, emissions: Emissions, decoder: Decoder
    ) -> list[float]:
        """Share the probability among whole lines, by the network and the language together."""
        logs = np.array([self.log_weight(text, emissions, decoder) for text in values])
        return (logs - np.logaddexp.reduce(logs)).tolist()

    def log_weight(self, text: str, emissions: Emissions, decoder: Decoder) -> float:
        """Sum the network's and the language's log probabilities of a line's letters and digits."""
        (groups, pooling), text = _pooling(emissions.symbols), reordered(text)
        letters = [groups.get(x, BLANK) for x in "".join(comparable_words(text))]
        weight = decoder.for_text(text).log_weight(text) if isinstance(decoder, Languages) else 0
        table = emissions.probabilities @ pooling
        return max(log_probability(table, [x for x in letters if x]) + weight, -1e9)

    def verdict(self, ranking: Ranking, emissions: Emissions, top: int) -> Verdict:
        if not ranking.logs:
            return Verdict(text=emissions.transcription(), objection="unsure")
        alike: dict[str | None, list[str]] = {}
        for text in ranking.logs:
            alike.setdefault(self.value_of(text), []).append(text)
        shares = {own[0]: sum(math.exp(ranking.logs[x]) for x in own) for own in alike.values()}
        found = [
            Candidate(label=x, score=shares[x]) for x in sorted(shares, key=lambda x: -shares[x])
        ]
        best = replace(found[0], score=min(found[0].score * math.exp(ranking.total), 1))
        return verdict_for(
            [best], best.label, lead_of(found) if ranking.lead is None else ranking.lead
        )

    def value_of(self, label: str) -> str | None:
        return "".join(comparable_words(label)) or None


@cache
def _pooling(symbols: tuple[str, ...]) -> tuple[dict[str, int], Array]:
    """Group the symbols that compare as equal. The blank, the space and the marks are group 0.

    Returns each group's index by its letter, and the matrix (symbols, groups) that sums them.
    """
    folded = ["".join(comparable_words(each)) for each in symbols]
    letters, groups = np.unique(folded, return_inverse=True)
    matrix = np.eye(max(len(letters), 2), dtype=np.float32)[groups]
    return {letter: index for index, letter in enumerate(letters.tolist())}, matrix
