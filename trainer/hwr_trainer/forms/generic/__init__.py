"""The generic fusion and calibrations, which serve a form until it is calibrated on a user's scans.

`alone.toml` is for one line network as release 0.2.0 read with it. `fused.toml` is for the default
members, and for documents that are cleaned once. benchmarks/tune_fields.py writes the second.
"""

import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hwr_runtime._internal.schema import kind_of, parse
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.fields.kinds import Field
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.locators import CLEANED_ONCE

ALTERED_SHARES = (0.01, 0.05, 0.2, 0.5)
"""The shares of altered pages that a document has a generic threshold for."""


@dataclass(frozen=True)
class FusedField:
    """What a kind of field has by default."""

    members: tuple[FieldMember, ...]
    fusion: FieldFusion
    confidence: Calibration


@dataclass(frozen=True)
class _Document:
    confidence: Calibration
    thresholds: tuple[float, ...]
    """For each of ALTERED_SHARES."""


def fused_field(kind: str) -> FusedField:
    return parse(FusedField, tables("fused")[kind])


def has_default_members(field: Field) -> bool:
    ours, theirs = (
        [(x.name, x.view) for x in y.members or ()] for y in (field, fused_field(kind_of(field)))
    )
    return ours == theirs


def field_calibration(field: Field) -> Calibration:
    """Return a stored field's. Other members than the default get a cautious threshold."""
    if not field.members:
        return parse(Calibration, tables("alone")[kind_of(field)])
    found = fused_field(kind_of(field)).confidence
    least = 0 if has_default_members(field) else 1 - found.max_error
    return replace(found, threshold=max(found.threshold, least))


def document_calibration(form: Form) -> Calibration:
    """Return that of a stored form's document, with a threshold for its share of altered pages."""
    assert form.document is not None
    kind, share = kind_of(form.document), form.document.altered_share
    if form.cleaning < CLEANED_ONCE:
        return parse(Calibration, tables("alone")[kind])
    is_fused = all(has_default_members(form.fields[x]) for x in form.document.field_names)
    found = parse(_Document, tables("fused")[kind if is_fused else f"{kind}-alone"])
    pairs = zip(ALTERED_SHARES, found.thresholds, strict=True)
    return replace(found.confidence, threshold=next(x for most, x in pairs if share <= most))


@cache
def tables(name: str) -> dict[str, Any]:
    """Return the contents of one of the two files."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
