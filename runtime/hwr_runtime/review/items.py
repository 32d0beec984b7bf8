"""What a queue records of an image, beside its pixels."""

from dataclasses import dataclass
from typing import Literal

from hwr_runtime._internal.limits import MAX_LABEL
from hwr_runtime._internal.schema import kind_of, require
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.results import Result
from hwr_runtime.words.lookalikes import on_paper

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
    """What a person says that an image shows. With no label, it is illegible."""

    label: str | None = None
    code: str | None = None

    def __post_init__(self) -> None:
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

    def __post_init__(self) -> None:
        fits = self.id.isascii() and self.id.isalnum() and len(self.id) <= 32
        require(fits, "id", self.id, "up to 32 letters and digits")
        require(1e-6 <= self.chance <= 1, "chance", self.chance, "above 0 and at most 1")

    @property
    def answer(self) -> Decision | None:
        """The person's decision, or else what two fields agreed on."""
        is_own = self.why == "agreed" and not self.decision
        return Decision(self.result.label, self.result.code) if is_own else self.decision


def fields_agree(subject: Subject, result: Result) -> bool:
    """Return whether each of a document's two fields, read alone, gives the document's answer."""
    first, second = (result.fields.get(name, Result()).label for name in subject.pair)
    expected = result.code if subject.kind == "address" else result.label
    return bool(first and second and (first, second) == (result.label, expected))


def _is_one_line(text: str) -> bool:
    return not any(x < " " or "\x7f" <= x <= "\x9f" or "\ud800" <= x <= "\udfff" for x in text)
