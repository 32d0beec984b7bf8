"""What a queue records of an image, beside its pixels."""

from dataclasses import dataclass
from typing import Literal

from hwr_runtime._internal.limits import LONGEST_REFERENCE, MAX_LABEL
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import kind_of, require
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.results import Result
from hwr_runtime.words.lookalikes import on_paper

MAX_REFERENCES = 20
"""How many of its latest references an item keeps."""

Why = Literal["rejected", "sampled", "agreed"]
"""An image was not accepted; or was drawn from the accepted; or has two fields that agree."""


@dataclass(frozen=True)
class Subject:
    """What an image was read as."""

    kind: str = "word"
    """The kind of a field or of a document, or else "word"."""
    field: str | None = None
    pair: tuple[str, ...] = ()
    """Of a document: its figures and its words, or its town and its postcode."""

    def __post_init__(self) -> None:
        require(len(self.pair) in (0, 2), "pair", self.pair, "two fields")

    @classmethod
    def of(cls, model: LoadedModel, field: str | None, document: bool) -> "Subject":
        if document:
            whole = model.whole_pages().document
            return cls(kind_of(whole), pair=tuple(whole.field_names))
        return cls() if field is None else cls(kind_of(model.field(field).field), field)

    @property
    def reads_names(self) -> bool:
        """Whether its answers are labels of the lexicon."""
        return self.kind in ("word", "name", "address")

    def __str__(self) -> str:
        return f"field {self.field}" if self.field else "documents" if self.pair else "words"


@dataclass(frozen=True)
class Decision:
    """What a person says that an image shows. With no label and no mismatch, it is illegible."""

    label: str | None = None
    code: str | None = None
    mismatch: bool = added_in("0.3.0", False)
    """Whether a document's two fields say different things, so that it has no value."""

    def __post_init__(self) -> None:
        require(not (self.mismatch and self.label), "label", self.label, "absent in a mismatch")
        for key, text in (("label", self.label), ("code", self.code)):
            fits = text is None or (0 < len(text) <= MAX_LABEL and _is_one_line(text))
            require(fits, key, text, f"one line of 1 to {MAX_LABEL} characters")

    def confirms(self, result: Result) -> bool:
        """Return whether a result is this answer. Look-alike labels count as one."""
        if not (self.label and result.label) or on_paper(self.label) != on_paper(result.label):
            return False
        return not (self.code and result.code) or self.code == result.code


@dataclass(frozen=True, kw_only=True)
class Item:
    """An image in a queue."""

    id: str
    time: float
    """When it was read, in seconds since 1970."""
    why: Why
    chance: float
    """The probability with which an image like it is kept."""
    subject: Subject
    result: Result
    device: str | None = None
    """The device that sent it, in a fleet's queue."""
    decision: Decision | None = None
    references: tuple[str, ...] = added_in("0.3.0", ())
    """What its callers call it, if they asked to have that kept. It may have been read twice."""

    def __post_init__(self) -> None:
        for each in self.references:
            check_reference(each)
        count = len(self.references)
        require(count <= MAX_REFERENCES, "references", count, f"at most {MAX_REFERENCES}")
        fits = self.id.isascii() and self.id.isalnum() and len(self.id) <= 32
        require(fits, "id", self.id, "up to 32 letters and digits")
        require(1e-6 <= self.chance <= 1, "chance", self.chance, "above 0 and at most 1")

    @property
    def answer(self) -> Decision | None:
        """The person's decision, or else what two fields agreed on."""
        is_own = self.why == "agreed" and not self.decision
        return Decision(self.result.label, self.result.code) if is_own else self.decision


def check_reference(text: str) -> None:
    """Raise SchemaError, which is a ValueError, unless a text can be a caller's reference."""
    fits = isinstance(text, str) and 0 < len(text) <= LONGEST_REFERENCE and _is_one_line(text)
    require(fits, "reference", text, f"one line of 1 to {LONGEST_REFERENCE} characters")


def fields_agree(subject: Subject, result: Result) -> bool:
    """Return whether each of a document's two fields, read alone, gives the document's answer."""
    first, second = (result.fields.get(name, Result()).label for name in subject.pair)
    expected = result.code if subject.kind == "address" else result.label
    return bool(first and second and (first, second) == (result.label, expected))


def _is_one_line(text: str) -> bool:
    return not any(x < " " or "\x7f" <= x <= "\x9f" or "\ud800" <= x <= "\udfff" for x in text)
