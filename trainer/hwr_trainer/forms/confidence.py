"""Gives each field and the document of a form a calibration: as stated, as before, or generic."""

from dataclasses import replace
from typing import Any

from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.documents.spec import SIDE_FEATURES
from hwr_runtime.fields.kinds import Field
from hwr_runtime.forms.form import Form
from hwr_trainer.forms.generic import document_calibration, field_calibration, side_calibration


def with_calibrations(form: Form, old: Form | None, has_new_defaults: bool) -> Form:
    """Complete a resolved form. What reads as it did in the `old` one keeps its calibration."""
    fields = {}
    for name, field in form.fields.items():
        before = old.fields.get(name) if old else None
        known = field_calibration(field, has_new_defaults)
        if before and before.confidence and _how_read(before) == _how_read(field):
            known = before.confidence
        fields[name] = replace(field, confidence=_completed(field.confidence, known))
    if (document := form.document) is None:
        return replace(form, fields=fields)
    known = document_calibration(form)
    is_same = old and old.document and _how_pages_are_read(old) == _how_pages_are_read(form)
    earlier = old.document if old and is_same else None
    known = (earlier.confidence if earlier else None) or known
    sides: dict[str, Any] = {
        key: _completed(
            getattr(document, key), getattr(earlier, key, None) or side_calibration(key)
        )
        for key in (SIDE_FEATURES if form.sorts_mail else ())
    }
    document = replace(document, confidence=_completed(document.confidence, known), **sides)
    return replace(form, fields=fields, document=document)


def _how_read(field: Field) -> Field:
    return replace(field, zone=None, confidence=None)


def _how_pages_are_read(form: Form) -> tuple[object, ...]:
    """Return all that a document's calibration depends on."""
    assert form.document is not None
    fields = (_how_read(form.fields[name]) for name in form.document.field_names)
    return form.blank, form.cleaning, form.document.altered_share, form.document.sure_lead, *fields


def _completed(stated: Calibration | None, known: Calibration) -> Calibration:
    stated = stated or known
    return stated if stated.weights else replace(known, threshold=stated.threshold)
