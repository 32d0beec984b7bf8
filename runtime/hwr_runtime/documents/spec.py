"""A form's `[document]` table: which fields check each other, and when one is enough."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import TableError, register, require
from hwr_runtime.ctc.grammars.codes import MAX_LENGTH
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.fields.kinds import (
    FIELD_KINDS,
    AmountField,
    Field,
    NumberField,
)
from hwr_runtime.fields.kinds.base import require_features, require_zone

MAX_ALTERED_SHARE = 0.5
SIDE_FEATURES = {
    "alone_confidence": ("bias", "odds", "misfit", "by_code"),
    "region_confidence": ("bias", "odds"),
}
"""The features of an address's further calibrations, by their keys."""


@dataclass(frozen=True, kw_only=True)
class Document(ABC):
    """A subclass's fields are its keys in the form's file."""

    roles: ClassVar[dict[str, str]]
    """The two keys that name fields, and the kind that each field must be."""

    alone: tuple[str, ...] = ()
    """The roles whose field is enough where the other is not written."""
    confidence: Calibration | None = None
    """`fit` fills in the generic calibration where this is left out."""
    altered_share: float = added_in("0.3.0", 0.01)
    """The share of pages whose two fields differ, which the threshold is chosen for."""
    sure_lead: float = added_in("0.3.0", 1.5)
    """The log odds for the answer, in both fields, at which the costly members are not asked."""

    def __post_init__(self) -> None:
        for role in self.alone:
            require(role in self.roles, "alone", role, " or ".join(self.roles))
        require_features(self.confidence, self.features(has_doubt=True))
        share = self.altered_share
        require(
            0 <= share <= MAX_ALTERED_SHARE, "altered_share", share, f"0 to {MAX_ALTERED_SHARE}"
        )
        require(self.sure_lead >= 0, "sure_lead", self.sure_lead, "at least 0")

    @property
    def since(self) -> str:
        """The first release that has all the features that it weighs."""
        return "0.3.0" if self.confidence and "doubt" in self.confidence.weights else "0.2.0"

    def features(self, has_doubt: bool) -> tuple[str, ...]:
        """Return what its confidence is a function of; docs/documents.md defines them."""
        return ("bias", "odds", *self.roles, "misfit", *["doubt"] * has_doubt)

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


@dataclass(frozen=True)
class SmallCoin:
    """Says that everyday speech counts the currency's minor unit. `fit` sets it."""

    legal_ceiling: float | None = None


@dataclass(frozen=True, kw_only=True)
class Cheque(Document):
    """One amount, in figures and in words."""

    roles: ClassVar[dict[str, str]] = {"figures": "amount-in-figures", "words": "amount-in-words"}

    figures: str
    words: str
    caution: tuple[Caution, ...] = ()
    ceiling: float | None = added_in("0.3.0", None)
    """The greatest amount that is accepted."""
    signature: bool = added_in("0.3.0", False)
    """Whether there must be one."""
    signature_zone: tuple[float, ...] | None = added_in("0.3.0", None)
    small_coin: SmallCoin | None = added_in("0.3.0", None)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.ceiling is None or self.ceiling > 0, "ceiling", self.ceiling, "above 0")
        require_zone(self.signature_zone, "signature_zone")
        if self.signature_zone and not self.signature:
            raise TableError("signature_zone needs signature = true")

    def features(self, has_doubt: bool) -> tuple[str, ...]:
        return (*super().features(has_doubt), *["expected"] * has_doubt)

    def _check(self, first: Field, second: Field) -> None:
        assert isinstance(first, AmountField) and isinstance(second, AmountField)
        same = f"that of {self.figures}, {first.currency}"
        is_same = (first.currency.upper(), first.places) == (second.currency.upper(), second.places)
        require(is_same, f"fields.{self.words}.currency", second.currency, same)


@dataclass(frozen=True, kw_only=True)
class Address(Document):
    """A town and its postcode, wherever they are written."""

    roles: ClassVar[dict[str, str]] = {"town": "name", "postcode": "number"}

    town: str
    postcode: str
    zone: tuple[float, ...] | None = None
    """Where to look for a field that has no zone of its own. By default it is the whole page."""
    country: str | None = added_in("0.3.0", None)
    """The ISO 3166 code of the country that is not abroad. By default the lexicon's names tell."""
    alone_confidence: Calibration | None = added_in("0.3.0", None)  # noqa: RUF009
    """Of an address that has only a town or only a postcode."""
    region_confidence: Calibration | None = added_in("0.3.0", None)  # noqa: RUF009

    def __post_init__(self) -> None:
        super().__post_init__()
        require_zone(self.zone)
        for key, features in SIDE_FEATURES.items():
            require_features(getattr(self, key), features)

    def _check(self, first: Field, second: Field) -> None:
        assert isinstance(second, NumberField)
        lengths = list(second.digits or ())
        fits = 0 < max(lengths, default=0) <= MAX_LENGTH
        expected = f"the postcode's lengths, up to {MAX_LENGTH}"
        require(fits, f"fields.{self.postcode}.digits", lengths, expected)


register(Document, {"cheque": Cheque, "address": Address})
