"""Compares the answers for a field or a document with the labels of scans."""

from dataclasses import dataclass

from hwr_runtime import Candidate
from hwr_runtime.documents.reading import DocumentReader
from hwr_runtime.fields.documents import Address
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.grammars.names import Names
from hwr_runtime.text.lines import TO_ASCII_DIGITS
from hwr_trainer.datasets import Sample


@dataclass(frozen=True)
class ValueMarker:
    """A cheque is labelled with its amount. An address is marked by its postcode, which is the
    sample's code or its label, or by its town if it has none."""

    reader: FieldReader | DocumentReader

    def has_value(self, sample: Sample) -> bool:
        """Whether any answer could be right."""
        if self._postcode(sample):
            return True
        names = self._field.guide
        is_listed = not isinstance(names, Names) or sample.label in names
        return is_listed and self._field.field.value_of(sample.label) is not None

    def is_right(self, sample: Sample, answer: Candidate) -> bool:
        if postcode := self._postcode(sample):
            return postcode == (answer.code or answer.label).translate(TO_ASCII_DIGITS)
        value_of = self._field.field.value_of
        return self.has_value(sample) and value_of(answer.label) == value_of(sample.label)

    @property
    def _field(self) -> FieldReader:
        if isinstance(self.reader, FieldReader):
            return self.reader
        return self.reader.fields[self.reader.document.field_names[0]]

    def _postcode(self, sample: Sample) -> str | None:
        if isinstance(self.reader, FieldReader) or not isinstance(self.reader.document, Address):
            return None
        code = sample.code or (sample.label if sample.label.isdigit() else None)
        return code and code.translate(TO_ASCII_DIGITS)
