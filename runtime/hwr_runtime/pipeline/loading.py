"""Loads a bundle into a model that is ready to recognise images."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from types import MappingProxyType

from hwr_runtime._internal.schema import parse_json
from hwr_runtime.bundle.manifest import FORM
from hwr_runtime.bundle.reader import Bundle, open_bundle
from hwr_runtime.decision.reader import Reader
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.errors import FieldError
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.forms.form import Form, no_document, no_such_field
from hwr_runtime.forms.loading import readers_of
from hwr_runtime.text.codes import all_codes
from hwr_runtime.words.loading import scorer_of
from hwr_runtime.words.reader import WordReader
from hwr_runtime.words.scoring import Scorer


@dataclass(frozen=True)
class LoadedModel:
    """All that a bundle reads with, held together so that an update is one assignment."""

    name: str
    """The bundle's file, for messages."""
    id: str
    scorer: Scorer | None
    """None if the model has a form and no lexicon."""
    fields: Mapping[str, FieldReader]
    document: DocumentReader | None
    indices: dict[str, int]
    """Each label's index in the lexicon."""
    codes: Mapping[str, str]
    """The code of each label that has exactly one."""
    all_codes: Mapping[str, tuple[str, ...]]
    """The codes of each label that has any."""
    retired: frozenset[str] = frozenset()
    """Labels that updates have removed. A caller may not yet know, and still allow them."""
    retired_fields: frozenset[str | None] = frozenset()
    """Likewise the fields that updates have removed, with None for the whole lexicon."""
    retired_document: bool = False

    def succeeding(self, old: "LoadedModel") -> "LoadedModel":
        """Return this model as the update of another, knowing what that one could read."""
        return replace(
            self,
            retired=old.retired.union(old.indices).difference(self.indices),
            retired_fields=(old.retired_fields | old._readable) - self._readable,
            retired_document=not self.document and bool(old.document or old.retired_document),
        )

    @property
    def _readable(self) -> set[str | None]:
        return {*self.fields, *([None] if self.scorer else [])}

    def for_probes(self) -> "LoadedModel":
        """Return this model with every class ranked for itself, as probes list them."""
        if self.scorer is None:
            return self
        scorer = copy(self.scorer)
        scorer.judge = replace(scorer.judge, joining="none")
        return replace(self, scorer=scorer)

    def reader(self, field: str | None, document: bool) -> Reader:
        """Return the reader of the document, of a field, or else of words. Raises FieldError."""
        if document:
            return self.whole_pages()
        return WordReader(self.words()) if field is None else self.field(field)

    def words(self) -> Scorer:
        """Return the lexicon's scorer. Raises FieldError if there is no lexicon."""
        if self.scorer is None:
            names = ", ".join(self.fields)
            if self.document:
                names += "; for a whole page, give --document or document=true"
            raise FieldError(f"{self.name}: has no lexicon; name one of its fields: {names}")
        return self.scorer

    def field(self, name: str) -> FieldReader:
        """Return a field's reader. Raises FieldError if there is no such field."""
        if name not in self.fields:
            raise no_such_field(self.name, name, self.fields)
        return self.fields[name]

    def whole_pages(self) -> DocumentReader:
        """Return the document's reader. Raises FieldError if the form has no document."""
        if self.document is None:
            raise no_document(self.name)
        return self.document


def model_of(bundle: Bundle) -> LoadedModel:
    """Load an open bundle's lexicon and form. Raises BundleError."""
    classes = bundle.manifest.classes
    scorer = scorer_of(bundle) if classes else None
    fields, document = _form_of(bundle, scorer) if FORM in bundle.manifest.parts else ({}, None)
    return LoadedModel(
        name=bundle.name,
        id=bundle.model,
        scorer=scorer,
        fields=fields,
        document=document,
        indices={entry.label: index for index, entry in enumerate(classes)},
        codes=MappingProxyType({entry.label: entry.code for entry in classes if entry.code}),
        all_codes=MappingProxyType({x.label: all_codes(x) for x in classes if x.code or x.codes}),
    )


def _form_of(
    bundle: Bundle, scorer: Scorer | None
) -> tuple[dict[str, FieldReader], DocumentReader | None]:
    with bundle.error_context(FORM):
        form = parse_json(Form, bundle.read(FORM))
    parts = form.parts()
    return readers_of(
        form,
        bundle.manifest.classes,
        scorer,
        lambda key: bundle.read(parts[key]),
        lambda key: bundle.error_context(parts[key] if key else FORM),
    )


def load_model(path: Path) -> LoadedModel:
    """Open, verify and load a bundle's file. Raises BundleError."""
    with open_bundle(path) as bundle:
        for part in bundle.manifest.parts:
            if part.startswith("probes"):  # unused here, but a damaged file is not to be trusted
                bundle.read(part)
        return model_of(bundle)
