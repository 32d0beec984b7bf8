"""A form's `[document]` table: which fields check each other, and when one is enough."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from hwr_runtime._internal.schema import SchemaError, register, require
from hwr_runtime.fields.kinds import (
    FIELD_KINDS,
    AmountField,
    Field,
    NumberField,
)
from hwr_runtime.fields.kinds.base import require_features, require_zone
from hwr_runtime.grammars.codes import MAX_LENGTH
from hwr_runtime.words.confidence import Calibration


@dataclass(frozen=True, kw_only=True)
class Document(ABC):
    """A subclass's fields are its keys in the form's file."""

    roles: ClassVar[dict[str, str]]
    """The two keys that name fields, and the kind that each field must be."""

    alone: tuple[str, ...] = ()
    """The roles whose field is enough where the other is not written."""
    confidence: Calibration | None = None
    """`fit` fills in the generic calibration where this is left out."""

    def __post_init__(self) -> None:
        for role in self.alone:
            require(role in self.roles, "alone", role, " or ".join(self.roles))
        require_features(self.confidence, self.features)

    @property
    def features(self) -> tuple[str, ...]:
        """What its confidence is a logistic function of; docs/documents.md defines them."""
        return ("bias", "odds", *self.roles, "misfit")

    @property
    def field_names(self) -> list[str]:
        """The fields that check each other, in the order of `roles`."""
        return [getattr(self, role) for role in self.roles]

    def check(self, fields: Mapping[str, Field]) -> None:
        """Raise SchemaError unless the form has the fields that this document needs."""
        for (role, kind), name in zip(self.roles.items(), self.field_names, strict=True):
            fits = isinstance(fields.get(name), FIELD_KINDS[kind])
            require(fits, f"document.{role}", name, f"the name of a field of the kind {kind}")
        self._check(*(fields[name] for name in self.field_names))

    @abstractmethod
    def _check(self, first: Field, second: Field) -> None: ...


@dataclass(frozen=True)
class Caution:
    """A higher threshold for large amounts."""

    above: float
    threshold: float

    def __post_init__(self) -> None:
        require(self.above >= 0, "above", self.above, "an amount")
        require(0 <= self.threshold <= 1, "threshold", self.threshold, "from 0 to 1")


@dataclass(frozen=True, kw_only=True)
class Cheque(Document):
    """One amount, in figures and in words."""

    roles: ClassVar[dict[str, str]] = {"figures": "amount-in-figures", "words": "amount-in-words"}

    figures: str
    words: str
    caution: tuple[Caution, ...] = ()

    def _check(self, first: Field, second: Field) -> None:
        assert isinstance(first, AmountField) and isinstance(second, AmountField)
        same = f"that of {self.figures}, {first.currency}"
        is_same = (first.currency, first.places) == (second.currency, second.places)
        require(is_same, f"fields.{self.words}.currency", second.currency, same)
        for name, field in zip(self.field_names, (first, second), strict=True):
            if field.zone is None:
                raise SchemaError(f"fields.{name} needs a zone, to be found on a cheque")


@dataclass(frozen=True, kw_only=True)
class Address(Document):
    """A town and its postcode, wherever they are written."""

    roles: ClassVar[dict[str, str]] = {"town": "name", "postcode": "number"}

    town: str
    postcode: str
    zone: tuple[float, ...] | None = None
    """Where to look for a field that has no zone of its own. By default it is the whole page."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_zone(self.zone)

    def _check(self, first: Field, second: Field) -> None:
        assert isinstance(second, NumberField)
        lengths = list(second.digits or ())
        fits = 0 < max(lengths, default=0) <= MAX_LENGTH
        expected = f"the postcode's lengths, up to {MAX_LENGTH}"
        require(fits, f"fields.{self.postcode}.digits", lengths, expected)


register(Document, {"cheque": Cheque, "address": Address})
