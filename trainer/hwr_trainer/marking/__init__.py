"""Compares the answers for a field or a document with the labels of scans."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from hwr_runtime import Candidate
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.documents.spec import Address
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.text.codes import digits_of
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_trainer.datasets import Sample

FormReader: TypeAlias = FieldReader[Any] | DocumentReader[Any]

NO_VALUE = "-"
"""The label of an image that must not be accepted."""


@dataclass(frozen=True)
class ValueMarker:
    """A cheque is labelled with its amount. An address is marked by its postcode, which is the
    sample's code or its label, or by its town if it has none."""

    reader: FormReader

    def has_value(self, sample: Sample) -> bool:
        """Whether any answer could be right."""
        return bool(self.postcode(sample)) or self.value_of(sample) is not None

    def value_of(self, sample: Sample) -> str | None:
        """Return the label as a value of the field, or of a document's first."""
        names = self._field.decoder
        is_listed = not isinstance(names, Names) or sample.label in names
        return self._field.value_of(sample.label) if is_listed else None

    def by_field(self, sample: Sample) -> dict[str, Callable[[str], bool]]:
        """Return a test of each field's values, where the sample tells what is right.

        A field that is read by itself is under "".
        """
        names = [""] if isinstance(self.reader, FieldReader) else self.reader.document.field_names
        value, postcode = self.value_of(sample), self.postcode(sample)
        is_address = isinstance(getattr(self.reader, "document", None), Address)
        tests: dict[str, Callable[[str], bool]] = {}
        for name in (names[:1] if is_address else names) if value else ():
            tests[name] = lambda label: self._field.value_of(label) == value
        if postcode:
            tests[names[1]] = digits_of(postcode).__eq__
        return tests

    def is_right(self, sample: Sample, answer: Candidate) -> bool:
        if postcode := self.postcode(sample):
            return postcode == (answer.code or answer.label).translate(TO_ASCII_DIGITS)
        value = self.value_of(sample)
        return value is not None and self._field.value_of(answer.label) == value

    @property
    def _field(self) -> FieldReader:
        if isinstance(self.reader, FieldReader):
            return self.reader
        return self.reader.fields[self.reader.document.field_names[0]]

    def regions(self, sample: Sample) -> list[str]:
        """Return the provinces that the lexicon has for an address's town or postcode."""
        names, code = self._field.decoder, digits_of(self.postcode(sample) or "")
        if not isinstance(names, Names):
            return []
        towns = [sample.label] if sample.label in names else names.with_code(code)
        return [x for town in towns for x in names.regions_of(town, code) or names.regions_of(town)]

    def postcode(self, sample: Sample) -> str | None:
        """Return an address's postcode, if the sample gives it."""
        if isinstance(self.reader, FieldReader) or not isinstance(self.reader.document, Address):
            return None
        code = sample.code or (sample.label if sample.label.isdigit() else None)
        return code and code.translate(TO_ASCII_DIGITS)


def altered_share_of(reader: FormReader) -> float | None:
    return reader.document.altered_share if isinstance(reader, DocumentReader) else None
