"""For each kind of field and of document: readers of that kind, and labelled scans to give them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import cheque_stream
import composed
from fields import FORM
from habit_scans import HABITS, Habits
from hwr_runtime.pipeline.loading import LoadedModel, load_model
from hwr_trainer import Sample, Word
from hwr_trainer.marking import NO_VALUE, FormReader
from hwr_trainer.marking.trials import FieldTrial, fusion_trials
from hwr_trainer.parallel.workers import seeded
from mail_stream import Post
from parts import Parts, trusted_figures

Reading = tuple[FormReader, Sequence[Sample]]

_SOUND = ("written-arabic", "written-french", "printed")


def _with_slips(samples: Sequence[Sample]) -> list[Sample]:
    """Give half of the sound cheques a deposit slip."""
    return [
        replace(x, expected=x.label) if number % 4 < 2 and x.label != NO_VALUE else x
        for number, x in enumerate(samples)
    ]


@dataclass(frozen=True)
class Subjects:
    """Each call fits its forms anew, so that they have the generic values of that moment."""

    parts: Parts

    def fusion_trials(self, kind: str) -> list[FieldTrial]:
        """Return all the members' opinions of scans that hold a value of a kind of field."""
        if kind == "name":
            own = [
                (self._address(), self._envelopes[::2]),
                (self._mail(), self._letters(_SOUND, 90)),
            ]
            return [x for model, y in own for x in fusion_trials(model.whole_pages(), y)["town"]]
        if kind == "amount-in-words":
            own = [(self._cheque(), self._cheques[:200]), (self._any_cheque(), self._stream(70))]
            return [x for model, y in own for x in fusion_trials(model.whole_pages(), y)["words"]]
        if kind == "amount-in-figures":
            trials = fusion_trials((cheque := self._cheque()).whole_pages(), self._cheques)[
                "figures"
            ]
            return trials + self._of([(cheque.fields["figures"], self._amounts)])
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
                amounts = [*composed.amounts(self.parts, 500), *self._in_french(200), *others]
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
                zoned = [*self._cheques, *composed.cheques(self.parts, 400, altered=True)]
                return [
                    (cheque().whole_pages(), _with_slips(zoned)),
                    (
                        self._any_cheque(has_one_member).whole_pages(),
                        _with_slips(self._stream(120)),
                    ),
                ]
            case "address":
                wrong = [
                    *composed.envelopes(self.parts, 100, True, "any"),
                    *composed.envelopes(self.parts, 300, False, "nearest"),
                ]
                letters = self._letters(_SOUND, 130) + self._letters(["incomplete"], 450)
                letters += self._letters(["altered", "abroad", "unlisted"], 50)
                return [
                    (self._mail(has_one_member).whole_pages(), letters),
                    (address().whole_pages(), self._envelopes + wrong),
                ]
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
        return list(composed.cheques(self.parts, 800))

    @cached_property
    def _envelopes(self) -> list[Sample]:
        return [
            *composed.envelopes(self.parts, 250, True),
            *composed.envelopes(self.parts, 150, False),
        ]

    def _stream(self, count: int) -> list[Sample]:
        """Return so many cheques of each kind. Typed ones tell less, and are half as many."""
        stream, counts = (
            cheque_stream.Stream(self.parts),
            (count // 2, count // 2, count * 2, count),
        )
        own = zip(cheque_stream.KINDS, counts, strict=True)
        return [sample for kind, n in own for sample, _ in stream.samples(kind, n)]

    def _in_french(self, count: int) -> list[Sample]:
        samples = []
        for number, (_, amount) in enumerate(self.parts.figures[:count]):
            text = cheque_stream.in_french(int(amount), 0, seeded(number, "in French"))
            samples.append(
                Sample(255 - np.pad(self.parts.in_french(text, number), 12), f"{amount}.00")
            )
        return samples

    def _letters(self, kinds: Sequence[str], count: int) -> list[Sample]:
        post = Post(self.parts)
        return [sample for kind in kinds for sample, *_ in post.samples(kind, count)]

    def _any_cheque(self, has_one_member: bool = False) -> LoadedModel:
        return self._model(cheque_stream.FORM, has_one_member)

    def _mail(self, has_one_member: bool = False) -> LoadedModel:
        return self._model(composed.address_form(), has_one_member, Post(self.parts).lexicon)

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
