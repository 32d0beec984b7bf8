"""Moves a form of release 0.2.0 to this release's members, line network, decoders and cleaning."""

import logging
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.fields.kinds import (
    AmountField,
    AmountInWords,
    DateField,
    Field,
    GrammarField,
    TextField,
)
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.locators import CLEANED_ONCE
from hwr_trainer.errors import RecipeError
from hwr_trainer.forms import (
    WITH_MEMBERS,
    ResolvedForm,
    with_languages,
    with_lone_fields,
    with_short_window,
)
from hwr_trainer.forms.confidence import with_calibrations
from hwr_trainer.forms.files import OLD_NETWORK, language_file, line_network
from hwr_trainer.forms.finding import with_finder
from hwr_trainer.forms.generic import document_calibration, field_calibration
from hwr_trainer.forms.grammars import compiled
from hwr_trainer.forms.members import MemberResolver

_log = logging.getLogger("hwr")


def upgraded_form(old: Form, name: str) -> ResolvedForm:
    """Return the form, with only its new files. `name` is the model's, for messages."""
    files: dict[str, bytes] = {}
    fields = {}
    for key, field in old.fields.items():
        own = f"{name}: field {key!r}"
        new = MemberResolver(Path(), files).with_members(_with_new_files(field, files, own))
        generic = field_calibration(field, has_new_defaults=False)
        fields[key] = replace(new, confidence=_carried(field.confidence, generic, own))
    form = replace(old, fields=fields)
    if document := old.document:
        kept = _carried(document.confidence, document_calibration(old), f"{name}: the document")
        form = replace(form, cleaning=CLEANED_ONCE, document=replace(document, confidence=kept))
        form = _with_finder(form, files)
        form = with_lone_fields(form) if form.sorts_mail else form
    return ResolvedForm(with_calibrations(form, None, has_new_defaults=True), files, WITH_MEMBERS)


def _kept(files: dict[str, bytes], data: bytes) -> str:
    files[key := digest(data)] = data
    return key


def _with_finder(form: Form, files: dict[str, bytes]) -> Form:
    """A model does not keep a currency that its form defined, and then finds nothing."""
    with suppress(SchemaError):
        return with_finder(form, form, {}, partial(_kept, files))
    return form


def _with_new_files(field: Field, files: dict[str, bytes], name: str) -> Field:
    """Replace what release 0.2.0 shipped. A user's own network and words stay."""
    kept = partial(_kept, files)
    if field.network == digest(line_network(OLD_NETWORK)):
        field = replace(field, network=kept(line_network("shipped")))
    else:
        _log.warning("%s: keeps its own network; adapt the new one, which also reads French", name)
    if isinstance(field, TextField) and field.language == digest(language_file("arabic")):
        return replace(field, language=kept(language_file(None)))
    if not isinstance(field, GrammarField):
        return field
    if isinstance(field, DateField):
        field = with_short_window(field)
    bare = replace(field, places=None) if isinstance(field, AmountField) else field
    bare = replace(bare, grammar=None)
    with suppress(RecipeError):  # the currency is the form's own
        if compiled(bare, {}, name, as_released=True)[0] == field:
            bare = with_languages(bare) if isinstance(bare, AmountInWords) else bare
            field, grammar = compiled(bare, {}, name)
            kept(grammar)
            return field
    # A model does not keep the words that its form added.
    _log.warning("%s: keeps its grammar; give the form to add --form for the new one", name)
    return field


def _carried(own: Calibration | None, generic: Calibration, name: str) -> Calibration | None:
    """Return what still holds of a calibration: a threshold that the form itself has stated."""
    if own and own.basis == "scans":
        _log.warning("%s: was calibrated for one network; calibrate it again", name)
    elif own and own.threshold != generic.threshold:
        return Calibration(threshold=own.threshold)
    return None
