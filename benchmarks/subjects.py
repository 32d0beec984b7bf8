"""For each kind of field and of document: readers of that kind, and labelled scans to give them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import composed
from fields import FORM
from habit_scans import HABITS, Habits
from hwr_runtime.pipeline.loading import LoadedModel, load_model
from hwr_trainer import Sample, Word
from hwr_trainer.marking import FormReader
from hwr_trainer.marking.trials import FieldTrial, fusion_trials
from parts import Parts, trusted_figures

Reading = tuple[FormReader, Sequence[Sample]]


@dataclass(frozen=True)
class Subjects:
    """Each call fits its forms anew, so that they have the generic values of that moment."""

    parts: Parts

    def fusion_trials(self, kind: str) -> list[FieldTrial]:
        """Return all the members' opinions of scans that hold a value of a kind of field."""
        if kind == "name":
            return fusion_trials(self._address().whole_pages(), self._envelopes)["town"]
        if kind.startswith("amount"):
            role, cheque = kind.removeprefix("amount-in-"), self._cheque()
            trials = fusion_trials(cheque.whole_pages(), self._cheques[:806])[role]
            return trials + self._of([(cheque.fields[role], self._amounts)] * (role == "figures"))
        return self._of(self.readings(kind))

    def readings(self, kind: str) -> list[Reading]:
        """Return what a kind's confidence is fitted to, which includes writing of other kinds."""
        lines, words = self._split("lines"), self._split("words")
        others, has_one_member = lines + words[::8], kind.endswith("-shipped")
        plain, cheque, address = (
            partial(x, has_one_member) for x in (self._plain, self._cheque, self._address)
        )
        match kind.removesuffix("-shipped"):
            case "text":  # words count as short lines
                return [(plain().fields["line"], lines + words[::2] + self._split("french"))]
            case "number":
                fields, figures = plain().fields, self._figures + words[::4]
                return [
                    (fields["figures"], figures),
                    (fields["postcode"], self._split("postcodes")),
                ]
            case "amount-in-figures":
                return [(cheque().fields["figures"], self._figures + self._amounts + others)]
            case "amount-in-words":
                amounts = [*composed.amounts(self.parts, 700), *others]
                return [(cheque().fields["words"], amounts)]
            case "date":
                dates = [*composed.dates(200), *self._habits("date", 120), *self._figures[::8]]
                return [(cheque().fields["date"], dates + self._split("postcodes")[::8])]
            case "name":
                named, lexicon = composed.names_within_lines(self.parts)
                lexicons = lexicon, composed.without_labels_of(named, lexicon)
                within = [
                    (self._model(composed.NAME_FORM, has_one_member, x).fields["name"], named)
                    for x in lexicons
                ]
                return [*within, (address().fields["town"], words[::2])]
            case "cheque":
                altered = composed.cheques(self.parts, 1600, altered=True)
                return [(cheque().whole_pages(), [*self._cheques, *altered])]
            case "address":
                wrong = [
                    *composed.envelopes(self.parts, 200, True, "any"),
                    *composed.envelopes(self.parts, 400, False, "nearest"),
                    *composed.without_towns(self.parts, 200),
                ]
                return [(address().whole_pages(), self._envelopes + wrong)]
        raise ValueError(f"no such kind: {kind}")

    def _of(self, readings: Sequence[Reading]) -> list[FieldTrial]:
        return [x for reader, samples in readings for x in fusion_trials(reader, samples)[""]]

    def _split(self, name: str) -> list[Sample]:
        return self.parts.corpus.split(name, self.parts.split)

    @cached_property
    def _figures(self) -> list[Sample]:
        return trusted_figures(self.parts.corpus, self.parts.split)

    @cached_property
    def _amounts(self) -> list[Sample]:
        """Composed postcodes as amounts in Eastern digits, and amounts with every habit."""
        eastern = [each for each in self._split("postcodes") if not each.label.startswith("0")]
        return eastern + self._habits("figures", 70)

    def _habits(self, field: str, count: int) -> list[Sample]:
        habits, names = Habits(self.parts), [x for x, own in HABITS.items() if own.field == field]
        return [sample for name in names for sample in habits.samples(name, count)]

    @cached_property
    def _cheques(self) -> list[Sample]:
        return list(composed.cheques(self.parts, 1600))

    @cached_property
    def _envelopes(self) -> list[Sample]:
        return [
            *composed.envelopes(self.parts, 800, True),
            *composed.envelopes(self.parts, 300, False),
        ]

    def _plain(self, has_one_member: bool = False) -> LoadedModel:
        return self._model(FORM.read_text(encoding="utf-8"), has_one_member)

    def _cheque(self, has_one_member: bool = False) -> LoadedModel:
        return self._model(composed.cheque_form(), has_one_member)

    def _address(self, has_one_member: bool = False) -> LoadedModel:
        return self._model(composed.address_form(), has_one_member, composed.gazetteer(self.parts))

    def _model(
        self, form: str, has_one_member: bool, lexicon: Path | list[Word] | None = None
    ) -> LoadedModel:
        form = composed.with_one_member(form) if has_one_member else form
        return load_model(composed.bundle_of(self.parts.corpus.scratch / "form", form, lexicon))
