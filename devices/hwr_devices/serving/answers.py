"""What a reviewer can answer to an item: the reader's choices, and what a typed answer means."""

from dataclasses import dataclass

from hwr_devices.serving.lexicon import Lexicon
from hwr_devices.serving.refusals import Refusal
from hwr_devices.serving.typed import example_for, meanings_of
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.results import Candidate, Result
from hwr_runtime.review.items import Decision, Item, Subject
from hwr_runtime.text.codes import all_codes, digits_of
from hwr_runtime.text.labels import normalise_label

_MOST_CHOICES = 9
_HOW_TO_TYPE = {
    "amount": "Type the amount in figures, such as {}.",
    "date": "Type a date that exists, such as {}.",
    "number": "Type digits alone, such as {}.",
    "postcode": "Type a postcode with the form's number of digits, such as {}.",
}


@dataclass(frozen=True)
class Doubt:
    """A reason to think again before storing an answer. `values` are those that it quotes."""

    warning: str
    cause: str
    values: tuple[str, ...] = ()


class Answers:
    """The answers to the items of one subject."""

    def __init__(self, subject: Subject, model: LoadedModel, lexicon: Lexicon) -> None:
        self._subject, self._model, self._lexicon = subject, model, lexicon
        self._is_envelope = subject.kind == "address"

    def choices(self, item: Item) -> list[Decision]:
        """Return the reader's candidates, with one for each code of a name.

        Of a document, the best come first, and then what each of its two fields says alone.
        """
        fields = [item.result.fields.get(name, Result()) for name in self._subject.pair]
        best, *rivals = [*map(self._with_codes, item.result.candidates)] or [[]]
        own = [self._with_codes(x.candidates[0]) if x.candidates else [] for x in fields]
        if self._is_envelope and (code := fields[1].label):
            own[1] = self._lexicon.with_code(code) or [Decision(code, code)]
        listed = [each for group in (best, *own, *rivals) for each in group]
        return [*dict.fromkeys(listed)][:_MOST_CHOICES]

    def meanings(self, label: str, code: str | None) -> list[Decision]:
        """Return what a typed answer may mean, which is at least one thing. Raises Refusal."""
        label, code = normalise_label(label), normalise_label(code or "") or None
        if self._is_envelope and not any(map(str.isalpha, label)):
            return [Decision(postcode := self._postcode(label), postcode)]
        if self._subject.reads_names:
            return [Decision(label, self._code(label, code))]
        if (reader := self._reader) is None or self._subject.kind == "text":
            return [Decision(label, code)]
        if not (labels := meanings_of(label, reader, self._model)):
            kind = self._subject.kind
            raise _how_to_type(kind if kind in ("date", "number") else "amount", reader)
        return [Decision(each, code) for each in labels]

    def decision(self, label: str, code: str | None) -> Decision:
        """Return the one thing that an answer means. Raises Refusal.

        A text that has the very form of a label is that label, whatever else a pen could mean.
        """
        meanings = self.meanings(label, code)
        meanings = [each for each in meanings if each.label == label] or meanings
        if len(meanings) > 1:
            labels = [str(each.label) for each in meanings]
            message = f"{label!r} may mean {' or '.join(labels)}. Send the one that is meant."
            raise Refusal(400, "two-meanings", message, *labels)
        return meanings[0]

    def doubts(self, answer: Decision, given: list[Decision]) -> list[Doubt]:
        """Return what is odd about a name and its code. `given` are other reviewers' names."""
        label, code, doubts = str(answer.label), answer.code, []
        if not self._subject.reads_names:
            return []
        if self._is_envelope and label == code:
            return [Doubt(f"{label} is stored as a postcode with no town.", "no-town", (label,))]
        own = self._lexicon.named(label, given)
        if not own and (any(map(str.isdigit, label)) or not any(map(str.isalpha, label))):
            doubts.append(Doubt(f"{label} looks like a code, not a name.", "not-a-name", (label,)))
        if not code or any(each.code == code for each in own):
            return doubts
        if theirs := self._lexicon.with_code(code, given):
            name = str(theirs[0].label)
            doubts.append(Doubt(f"{code} is the code of {name}.", "code-of-another", (code, name)))
        if codes := ", ".join(each.code for each in own if each.code):
            doubts.append(Doubt(f"{label} has the code {codes}.", "other-code", (label, codes)))
        return doubts

    @property
    def _reader(self) -> FieldReader | None:
        return self._model.fields.get(self._subject.field or next(iter(self._subject.pair), ""))

    def _with_codes(self, candidate: Candidate) -> list[Decision]:
        """A town that the reader could not match to a postcode comes with no code of its own."""
        label = candidate.label
        if self._is_envelope and label.isdigit():
            return self._lexicon.with_code(label) or [Decision(label, label)]
        codes = [candidate.code] if candidate.code else all_codes(candidate)
        known = [Decision(label, x) for x in codes or self._model.all_codes.get(label, ())]
        return known or [Decision(label)]

    def _code(self, label: str, code: str | None) -> str | None:
        if not self._is_envelope:
            return code
        if code is None:
            return self._model.codes.get(label)
        return code if code in self._model.all_codes.get(label, ()) else self._postcode(code)

    def _postcode(self, text: str) -> str:
        if (reader := self._model.fields.get(self._subject.pair[1])) is None:
            return digits_of(text) or text
        if (code := reader.field.value_of(text)) is None:
            raise _how_to_type("postcode", reader)
        return code


def _how_to_type(what: str, reader: FieldReader) -> Refusal:
    example = example_for(reader)
    return Refusal(400, f"type-{what}", _HOW_TO_TYPE[what].format(example), example)
