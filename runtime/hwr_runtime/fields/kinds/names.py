"""The kind `name`: a label of the lexicon, anywhere among other writing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.fields.kinds.base import Decoding, Field, Guide, lead_of, transcription
from hwr_runtime.fields.network import Columns
from hwr_runtime.grammars.names import Names, SeenName, with_scores
from hwr_runtime.results import Reason
from hwr_runtime.words.lookalikes import on_paper

_FAINTEST = 1e-4  # odds at which a name is not worth showing to a person


@dataclass(frozen=True, kw_only=True)
class NameField(Field):
    """It is found by its spellings. A class's samples play no part."""

    def guide(self, read: Callable[[str], bytes], classes: Sequence[ClassEntry]) -> Guide:
        return Names(classes)

    def decode(self, columns: Columns, top: int, guide: Guide = None) -> Decoding:
        assert isinstance(guide, Names)
        return self.decoding_of(guide.within(columns.output), transcription(columns), top)

    def decoding_of(self, seen: Sequence[SeenName], text: str, top: int) -> Decoding:
        """Decode from the names that were seen, likeliest first."""
        if not (found := with_scores([each for each in seen if each.odds > _FAINTEST])):
            return Decoding((), text, objection="no-name")
        objection: Reason | None = "no-name" if seen[0].odds < 1 else None
        lead, best = lead_of(found), seen[0]
        return Decoding(tuple(found[:top]), text, lead, objection, best.misfit, best.span)

    def value_of(self, label: str) -> str | None:
        return on_paper(label) if any(map(str.isalnum, label)) else None
