"""Reads a form's TOML file, and resolves the networks, guides and blank that it needs."""

import os
import tomllib
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from hwr_runtime._internal.schema import SchemaError, parse, plain
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.fields.documents import Document
from hwr_runtime.fields.form import Form
from hwr_runtime.fields.kinds import Field, GrammarField, TextField
from hwr_runtime.fields.network import LineGraph
from hwr_runtime.words.confidence import Calibration
from hwr_trainer.currencies import Currency
from hwr_trainer.datasets import PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.forms.blanks import print_of
from hwr_trainer.forms.grammars import compiled
from hwr_trainer.network.files import read_asset, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGE
from hwr_trainer.recipes.files import find_toml, read_toml

BUILT_IN = Path(__file__).with_name("built_in")
_GENERIC = Path(__file__).with_name("confidence.toml")


@dataclass(frozen=True)
class _FormFile(Form):
    """A form as a user writes it. Its currencies go into its grammars, and are not stored."""

    currencies: dict[str, Currency] | None = None


@dataclass(frozen=True)
class ResolvedForm:
    """A form as a model keeps it, whose fields name their files by digest."""

    form: Form
    files: dict[str, bytes]
    """Those files, by digest."""


def load_form(
    name: PathLike, network: PathLike | None = None, previous: ResolvedForm | None = None
) -> ResolvedForm:
    """Read a built-in form by its name, or a file. Raises RecipeError.

    A field that names no network gets `network`, or else that of its namesake in the `previous`
    form, or else the shipped one. Its language model is kept along with its network. One that
    states no confidence keeps its namesake's if it reads in the same way, and otherwise gets the
    generic calibration of its kind.
    """
    path = find_toml(name, BUILT_IN, "forms")
    form, read_once = read_toml(_FormFile, path, str(name)), cache(_line_network)
    if network and all(field.network != "shipped" for field in form.fields.values()):
        raise RecipeError(f"{name}: every field names its own network, so none would use {network}")
    is_comparable = previous is not None and previous.form.cleaning == form.cleaning
    fields, files = {}, {}
    for key, field in form.fields.items():
        old = previous.form.fields.get(key) if previous else None
        if field.network != "shipped":
            data = read_once(str(path.parent / field.network))
        elif previous and old and not network:
            data = previous.files[old.network]
        else:
            data = read_once(os.fspath(network or "shipped"))
        resolved = replace(field, network=digest(data))
        files[resolved.network] = data
        if isinstance(resolved, TextField):
            if previous and isinstance(old, TextField) and not (network or resolved.language):
                language = previous.files[old.language] if old.language else None
            else:
                language = _language(resolved, f"{name}: fields.{key}")
            resolved = replace(resolved, language=digest(language) if language else None)
            files |= {digest(language): language} if language else {}
        if isinstance(resolved, GrammarField):
            resolved, grammar = compiled(resolved, form.currencies or {}, f"{name}: fields.{key}")
            files[digest(grammar)] = grammar
        confidence = _confidence(resolved, old if is_comparable else None)
        fields[key] = replace(resolved, confidence=confidence)
    blank = print_of(path.parent / form.blank) if form.blank is not None else None
    files |= {digest(blank): blank} if blank else {}
    stored = Form(fields, form.cleaning, form.document, digest(blank) if blank else None)
    document = _with_confidence(stored, previous.form if previous and is_comparable else None)
    return ResolvedForm(replace(stored, document=document), files)


def _language(field: TextField, name: str) -> bytes | None:
    if field.language not in (None, "arabic", "none"):
        raise RecipeError(f'{name}.language must be "arabic" or "none", not {field.language!r}')
    return None if field.language == "none" else read_asset(SHIPPED_LANGUAGE)


def _confidence(field: Field, old: Field | None) -> Calibration:
    """Return the field's stated calibration, completed from the old field's or the generic one."""
    known = _generic_calibration(plain(field)["kind"])
    if old and replace(old, zone=field.zone, confidence=field.confidence) == field:
        known = old.confidence or known
    return _completed(field.confidence, known)


def _with_confidence(form: Form, old: Form | None) -> Document | None:
    """Return the form's document with its calibration completed, likewise."""
    if (document := form.document) is None:
        return None
    known = _generic_calibration(plain(document)["kind"])
    if old and old.document and _how_read(old) == _how_read(form):
        known = old.document.confidence or known
    return replace(document, confidence=_completed(document.confidence, known))


def _how_read(form: Form) -> tuple[object, ...]:
    """Return all that a document's calibration depends on."""
    names = form.document.field_names if form.document else []
    return form.blank, *(replace(form.fields[x], zone=None, confidence=None) for x in names)


def _completed(stated: Calibration | None, known: Calibration) -> Calibration:
    stated = stated or known
    return stated if stated.weights else replace(known, threshold=stated.threshold)


def _line_network(name: str) -> bytes:
    data: bytes = read_network(name, SHIPPED_LINES).SerializeToString()
    try:
        LineGraph(data)
    except (GraphError, SchemaError) as error:
        raise RecipeError(f"{name}: {error}") from error
    return data


def _generic_calibration(kind: str) -> Calibration:
    return parse(Calibration, tomllib.loads(_GENERIC.read_text(encoding="utf-8"))[kind])
