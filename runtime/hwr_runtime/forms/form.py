"""A form: the named fields of one kind of paper."""

from collections.abc import Collection
from dataclasses import dataclass

from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.bundle.manifest import blank_part, decoder_part, line_network_part, notice_part
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.ctc.recogniser import Description
from hwr_runtime.documents.spec import Address, Document
from hwr_runtime.errors import FieldError
from hwr_runtime.fields.kinds import Field, NameField
from hwr_runtime.fields.kinds.base import require_name
from hwr_runtime.fields.spec import FieldMember
from hwr_runtime.layout.locators import CLEANED_ONCE

_MAX_FIELDS, _MAX_PHRASES, _LONGEST_PHRASE = 64, 2000, 80
_CLEANING_RELEASES = {2: "0.2.0", CLEANED_ONCE: "0.3.0"}


@dataclass(frozen=True)
class Form:
    """The contents of a form's TOML file, and of a bundle's `form.json`."""

    fields: dict[str, Field]
    cleaning: int = NEWEST_CLEANING
    """The version of cleaning. A model and a bundle always state it."""
    document: Document | None = None
    blank: str | None = None
    """In a form's file, a scan of the paper with nothing written on it. In a model or a bundle, the
    SHA-256 of its print, as a PNG."""
    detector: str | None = added_in("0.3.0", None)
    """In a form's file, "pp-ocr" or "none". In a model or a bundle, the SHA-256 of the graph that
    finds lines, if there is one."""
    detector_notice: str | None = added_in("0.3.0", None)
    """In a model or a bundle, the SHA-256 of that graph's licence notice."""
    vocabulary: dict[str, tuple[str, ...]] | None = added_in("0.3.0", None)  # noqa: RUF009
    """The phrases that tell what a page's lines are, by their roles. A form's file adds to them."""

    def __post_init__(self) -> None:
        count = len(self.fields)
        require(1 <= count <= _MAX_FIELDS, "the number of fields", count, f"1 to {_MAX_FIELDS}")
        for name in self.fields:
            require_name(name, "a field's name")
        known = _CLEANING_RELEASES
        require(self.cleaning in known, "cleaning", self.cleaning, " or ".join(map(str, known)))
        if self.document:
            self.document.check(self.fields)
        for key in ("blank", "detector", "vocabulary"):
            if self.document is None and getattr(self, key) is not None:
                raise SchemaError(f"{key} serves whole pages, so the form needs a [document] too")
        for role, phrases in (self.vocabulary or {}).items():
            fits = len(phrases) <= _MAX_PHRASES and all(len(x) <= _LONGEST_PHRASE for x in phrases)
            expected = f"up to {_MAX_PHRASES} phrases of up to {_LONGEST_PHRASE} characters"
            require(fits, f"vocabulary.{role}", list(phrases), expected)

    @property
    def since(self) -> str:
        """The first release that reads forms with its version of cleaning."""
        return _CLEANING_RELEASES[self.cleaning]

    def networks(self) -> list[tuple[str, Description | None]]:
        """Return the digest of each graph, with its description unless it is a line network."""
        own = [(field.network, None) for field in self.fields.values()]
        others = [(x.network, x.description) for x in self._members() if x.network]
        return list(dict.fromkeys([*own, *others]))

    def notices(self) -> set[str]:
        notices = [self.detector_notice, *(member.notice for member in self._members())]
        return set(filter(None, notices))

    def _members(self) -> list[FieldMember]:
        return [member for field in self.fields.values() for member in field.members or ()]

    @property
    def reads_names(self) -> bool:
        """Whether it needs a lexicon."""
        return any(isinstance(field, NameField) for field in self.fields.values())

    @property
    def sorts_mail(self) -> bool:
        """Whether it finds an envelope's addressee, and reads that as an address."""
        return isinstance(self.document, Address) and self.vocabulary is not None

    def parts(self) -> dict[str, str]:
        """Return the part of a bundle for each file that a stored form names, by its digest."""
        decoders = filter(None, (field.decoder_key for field in self.fields.values()))
        graphs = filter(None, [*(key for key, _ in self.networks()), self.detector])
        parts = {key: line_network_part(key) for key in graphs}
        parts |= {key: notice_part(key) for key in self.notices()}
        parts |= {key: decoder_part(key) for key in decoders}
        return parts | ({self.blank: blank_part(self.blank)} if self.blank else {})

    def files(self) -> set[str]:
        return set(self.parts())


def no_such_field(owner: str, name: str, fields: Collection[str]) -> FieldError:
    """Return the error for a field that the bundle or model folder `owner` lacks."""
    known = f"its fields are: {', '.join(fields)}" if fields else "it has no form"
    return FieldError(f"{owner}: has no field {name!r}; {known}")


def no_document(owner: str) -> FieldError:
    """Return the error for a bundle or model folder that cannot read whole pages."""
    return FieldError(f"{owner}: reads no whole pages; that takes a form with a [document] table")
