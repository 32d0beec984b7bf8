"""The kind `name`: a label of the lexicon, anywhere among other writing."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.names import Names, SeenName, with_scores
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.kinds.base import Decoder, Field, Ranking, lead_of, verdict_for
from hwr_runtime.results import Reason
from hwr_runtime.words.lookalikes import on_paper

FAINTEST = 1e-4
"""The odds at which a name is not worth showing to a person."""


@dataclass(frozen=True, kw_only=True)
class NameField(Field):
    """It is found by its spellings. A class's samples count through the member `words`."""

    def decoder(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Decoder:
        return Names(classes, has_latin=bool(self.members))

    def ranking(self, emissions: Emissions, decoder: Decoder) -> Ranking:
        """What the names' probabilities leave is the chance that there is no name."""
        assert isinstance(decoder, Names)
        return Ranking({x.label: math.log(x.score) for x in with_scores(decoder.within(emissions))})

    def decode(self, emissions: Emissions, top: int, decoder: Decoder = None) -> Verdict:
        assert isinstance(decoder, Names)
        return self.verdict_on(decoder.within(emissions), emissions.transcription(), top)

    def verdict_on(self, seen: Sequence[SeenName], text: str, top: int) -> Verdict:
        """Choose among the names that were seen, which come likeliest first."""
        if not (found := with_scores([each for each in seen if each.odds > FAINTEST])):
            return Verdict(text=text, objection="no-name")
        objection: Reason | None = "no-name" if seen[0].odds < 1 else None
        return verdict_for(found[:top], text, lead_of(found), objection, seen[0].misfit)

    def value_of(self, label: str) -> str | None:
        return on_paper(label) if any(map(str.isalnum, label)) else None
