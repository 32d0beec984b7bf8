"""The generic fusion and calibrations, which serve a form until it is calibrated on a user's scans.

`one_network.toml` is for release 0.2.0's line network, as that release read with it. `fused.toml`
is for today's, alone and with the default members. benchmarks/tune_fields.py writes that one.
"""

import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from hwr_runtime._internal.schema import kind_of, parse
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.fields.kinds import Field
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.locators import CLEANED_ONCE
from hwr_trainer.forms.files import OLD_NETWORK, line_network

_OVERCONFIDENCE = 4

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


def field_calibration(field: Field, has_new_defaults: bool) -> Calibration:
    """Return that of a stored field."""
    kind = kind_of(field)
    if field.members:
        found = fused_field(kind).confidence
        return found if _is_fused_as_usual(field) else _wary(found)
    is_old = field.network == _old_network() or not has_new_defaults
    if is_old and kind in tables("one_network"):
        return parse(Calibration, tables("one_network")[kind])
    return parse(Calibration, tables("fused")[f"{kind}-shipped"]["confidence"])


def document_calibration(form: Form) -> Calibration:
    """Return that of a stored form's document, with a threshold for its share of altered pages."""
    assert form.document is not None
    kind, share = kind_of(form.document), form.document.altered_share
    if form.cleaning < CLEANED_ONCE:
        return parse(Calibration, tables("one_network")[kind])
    pair = [form.fields[name] for name in form.document.field_names]
    is_fused = any(field.members for field in pair)
    own = parse(_Document, tables("fused")[kind if is_fused else f"{kind}-shipped"])
    thresholds = zip(ALTERED_SHARES, own.thresholds, strict=True)
    found = replace(own.confidence, threshold=next(x for most, x in thresholds if share <= most))
    is_usual = all(_is_fused_as_usual(x) if is_fused else x.network != _old_network() for x in pair)
    return found if is_usual else _wary(found)


def side_calibration(key: str) -> Calibration:
    """Return that of an address with one field, or of its province, by the document's key."""
    return parse(Calibration, tables("fused")[key]["confidence"])


def _is_fused_as_usual(field: Field) -> bool:
    usual = fused_field(kind_of(field))
    members = tuple(
        replace(x, network=None, description=None, notice=None) for x in field.members or ()
    )
    fusion = replace(field.fusion or FieldFusion(), sure_lead=usual.fusion.sure_lead)
    return (members, fusion) == (usual.members, usual.fusion) and field.network != _old_network()


@cache
def _old_network() -> str:
    return digest(line_network(OLD_NETWORK))


def _wary(found: Calibration) -> Calibration:
    """Raise the threshold, for members or a rule that the weights were not fitted with."""
    return replace(found, threshold=round(1 - (1 - found.threshold) / _OVERCONFIDENCE, 6))


@cache
def tables(name: str) -> dict[str, Any]:
    """Return the contents of one of the two files."""
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
