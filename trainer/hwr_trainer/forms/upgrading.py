"""Moves a form of release 0.2.0 to the default members and the newest cleaning."""

import logging
from dataclasses import replace
from pathlib import Path

from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.locators import CLEANED_ONCE
from hwr_trainer.forms import WITH_MEMBERS, ResolvedForm
from hwr_trainer.forms.confidence import with_calibrations
from hwr_trainer.forms.generic import document_calibration, field_calibration
from hwr_trainer.forms.members import MemberResolver

_log = logging.getLogger("hwr")


def upgraded_form(old: Form, name: str) -> ResolvedForm:
    """Return the form, with only its new files. `name` is the model's, for messages."""
    files: dict[str, bytes] = {}
    fields = {
        key: replace(
            MemberResolver(Path(), files).with_members(x),
            confidence=_carried(x.confidence, field_calibration(x), f"{name}: field {key!r}"),
        )
        for key, x in old.fields.items()
    }
    form = replace(old, fields=fields)
    if document := old.document:
        kept = _carried(document.confidence, document_calibration(old), f"{name}: the document")
        form = replace(form, cleaning=CLEANED_ONCE, document=replace(document, confidence=kept))
    return ResolvedForm(with_calibrations(form, None), files, WITH_MEMBERS)


def _carried(own: Calibration | None, generic: Calibration, name: str) -> Calibration | None:
    """Return what still holds of a calibration: a threshold that the form itself has stated."""
    if own and own.basis == "scans":
        _log.warning("%s: was calibrated for one network; calibrate it again", name)
    elif own and own.threshold != generic.threshold:
        return Calibration(threshold=own.threshold)
    return None
