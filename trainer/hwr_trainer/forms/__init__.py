"""Reads a form's TOML file, and resolves its networks, members, decoders and blank."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from dataclasses import fields as dataclass_fields
from pathlib import Path
from typing import Any

from hwr_runtime._internal.releases import release_needed
from hwr_runtime._internal.schema import SchemaError, parse, plain
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.documents.spec import Address, Cheque
from hwr_runtime.fields.kinds import (
    AmountInWords,
    DateField,
    Field,
    FiguresField,
    GrammarField,
    TextField,
)
from hwr_runtime.fields.kinds.digits import Numerals
from hwr_runtime.fields.spec import SHIPPED, FieldFusion, FieldMember
from hwr_runtime.forms.form import Form
from hwr_runtime.layout.locators import CLEANED_ONCE
from hwr_runtime.version import __version__, release_order
from hwr_trainer.currencies import Currency
from hwr_trainer.datasets import PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.forms.blanks import print_of
from hwr_trainer.forms.confidence import with_calibrations
from hwr_trainer.forms.files import OLD_NETWORK, language_file, line_network
from hwr_trainer.forms.finding import with_finder
from hwr_trainer.forms.grammars import compiled
from hwr_trainer.forms.members import MemberResolver, same_members
from hwr_trainer.languages import languages
from hwr_trainer.network.files import is_named
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGES
from hwr_trainer.recipes.files import find_toml, parsed_table, toml_table

BUILT_IN = Path(__file__).with_name("built_in")
ONE_NETWORK, WITH_MEMBERS = "0.2.0", "0.3.0"
"""The releases whose defaults a form can have."""
_SHORT_WINDOW = (-1095, 730)  # three years back and two ahead


@dataclass(frozen=True)
class _FormFile(Form):
    """A form as a user writes it. Its currencies go into its grammars, and are not stored."""

    cleaning: int = 0
    """0 leaves it to the release's default."""
    currencies: dict[str, Currency] | None = None
    numerals: Numerals | None = None
    """For each field in figures that does not state its own."""

    def __post_init__(self) -> None:
        own = {each.name: getattr(self, each.name) for each in dataclass_fields(Form)}
        own["cleaning"] = self.cleaning or CLEANED_ONCE
        Form(**own)  # checks them


@dataclass(frozen=True)
class ResolvedForm:
    """A form as a model keeps it, whose fields name their files by digest."""

    form: Form
    files: dict[str, bytes]
    """Those files, by digest."""
    defaults: str
    """The release whose defaults it has; see `Model.defaults`."""


def load_form(
    name: PathLike,
    network: PathLike | None = None,
    previous: ResolvedForm | None = None,
    runtime: str | None = None,
) -> ResolvedForm:
    """Read a built-in form by its name, or a file. Raises RecipeError.

    A field that names no network gets `network`, or else that of its namesake in the `previous`
    form, or else the release's own. Its language model is kept likewise, and so are its fusion and
    its calibration if it reads in the same way. The defaults are those of the release `runtime`, or
    else the previous form's, unless this one uses something newer.
    """
    path = find_toml(name, BUILT_IN, "forms")
    form = _with_numerals(parsed_table(_FormFile, table := toml_table(path, str(name)), str(name)))
    if network and all(field.network != "shipped" for field in form.fields.values()):
        raise RecipeError(f"{name}: every field names its own network, so none would use {network}")
    defaults = _defaults_for(form, runtime, previous, str(name))
    is_new = defaults == WITH_MEMBERS
    resolver = _FieldResolver(path.parent, form.currencies or {}, network, previous, is_new)
    fields = {
        key: resolver.resolved(key, field, table["fields"][key], f"{name}: fields.{key}")
        for key, field in form.fields.items()
    }
    blank = resolver.kept(print_of(path.parent / form.blank)) if form.blank is not None else None
    cleaning = form.cleaning or (CLEANED_ONCE if is_new else NEWEST_CLEANING)
    stored = Form(fields, cleaning if form.document else NEWEST_CLEANING, form.document, blank)
    if is_new and isinstance(form.document, Address) and "alone" not in table["document"]:
        stored = with_lone_fields(stored)
    try:
        stored = with_finder(stored, form, resolver.currencies, resolver.kept) if is_new else stored
    except SchemaError as error:
        raise RecipeError(f"{name}: {error}") from error
    stored = with_calibrations(stored, previous.form if previous else None, is_new)
    return ResolvedForm(stored, {key: resolver.files[key] for key in stored.files()}, defaults)


def _with_numerals(form: _FormFile) -> _FormFile:
    fields = {
        key: replace(x, numerals=x.numerals or form.numerals) if isinstance(x, FiguresField) else x
        for key, x in form.fields.items()
    }
    return replace(form, fields=fields)


def _defaults_for(
    form: _FormFile, runtime: str | None, previous: ResolvedForm | None, name: str
) -> str:
    """Return the release whose defaults a form gets."""
    alone = (FieldMember(name=SHIPPED),)  # which every release has
    fields = [replace(x, members=None) if x.members == alone else x for x in form.fields.values()]
    is_new = (
        form.cleaning == CLEANED_ONCE or release_needed([fields, form.document]) == WITH_MEMBERS
    )
    pair = form.document.field_names if isinstance(form.document, Cheque) else []
    is_new |= bool(form.vocabulary or form.detector) or any(not form.fields[x].zone for x in pair)
    if form.document and form.cleaning == NEWEST_CLEANING:
        if is_new:
            raise RecipeError(
                f"{name}: cleaning 2 cannot go with members or any other key of {WITH_MEMBERS}"
            )
        return ONE_NETWORK
    asked = runtime or (previous.defaults if previous else __version__)
    return (
        WITH_MEMBERS if is_new or release_order(asked) > release_order(ONE_NETWORK) else ONE_NETWORK
    )


@dataclass(frozen=True)
class _FieldResolver:
    """Turns the fields of a form's file into stored ones, and gathers their files."""

    folder: Path
    currencies: Mapping[str, Currency]
    network: PathLike | None
    previous: ResolvedForm | None
    has_new_defaults: bool
    files: dict[str, bytes] = dataclass_field(default_factory=dict)

    def resolved(self, key: str, field: Field, table: object, name: str) -> Field:
        """`table` is the field as it was written, and `name` is for messages."""
        old = self.previous.form.fields.get(key) if self.previous else None
        self.files.update(self.previous.files if self.previous else {})
        usual = "shipped" if self.has_new_defaults else OLD_NETWORK
        if field.network != "shipped":
            own = field.network if is_named(field.network) else self.folder / field.network
            field = replace(field, network=self.kept(line_network(own)))
        elif old and not self.network and not self._is_outdated(old.network):
            field = replace(field, network=old.network)
        else:
            field = replace(
                field,
                network=self.kept(
                    line_network(usual if self.network in (None, "shipped") else self.network)
                ),
            )
        if isinstance(field, TextField):
            is_kept = isinstance(old, TextField) and not (self.network or field.language)
            is_kept &= not (old and self._is_outdated(old.decoder_key))
            language = old.decoder_key if old and is_kept else self._language(field, name)
            field = replace(field, language=language)
        if isinstance(field, DateField) and self.has_new_defaults:
            field = with_short_window(field)
        if isinstance(field, AmountInWords) and self.has_new_defaults:
            field = with_languages(field)
        if isinstance(field, GrammarField):
            field, grammar = compiled(field, self.currencies, name, not self.has_new_defaults)
            self.kept(grammar)
        fusion = table.get("fusion", {}) if isinstance(table, dict) else {}
        try:
            return self._with_members(field, old if type(old) is type(field) else None, fusion)
        except SchemaError as error:
            raise RecipeError(f"{name}.{error}") from error

    def kept(self, data: bytes) -> str:
        self.files[key := digest(data)] = data
        return key

    def _is_outdated(self, key: str | None) -> bool:
        """Whether a file is the default one of the release that the form is leaving."""
        if not self.previous or (self.previous.defaults == WITH_MEMBERS) == self.has_new_defaults:
            return False
        network, language = (OLD_NETWORK, "arabic") if self.has_new_defaults else ("shipped", None)
        return key in [digest(line_network(network)), digest(language_file(language))]

    def _language(self, field: TextField, name: str) -> str | None:
        if field.language not in (None, *SHIPPED_LANGUAGES, "none"):
            known = '"arabic", "french" or "none"'
            raise RecipeError(f"{name}.language must be {known}, not {field.language!r}")
        language = field.language or (None if self.has_new_defaults else "arabic")
        return None if language == "none" else self.kept(language_file(language))

    def _with_members(self, field: Field, old: Field | None, fusion: dict[str, Any]) -> Field:
        """A field that has its namesake's members keeps their weights, which may be fitted."""
        if not (field.members or self.has_new_defaults):
            return field
        states_weights = any(x.density != 1 or x.interactions for x in field.members or ())
        field = MemberResolver(self.folder, self.files).with_members(field, fusion)
        if not (old and old.fusion and field.fusion and same_members(field, old)):
            return field
        if states_weights or old.fusion.operator != field.fusion.operator:
            return field
        fitted = replace(
            field.fusion,
            scale=old.fusion.scale,
            sharpness=old.fusion.sharpness,
            delta=old.fusion.delta,
        )
        return replace(
            field, members=old.members, fusion=parse(FieldFusion, plain(fitted) | fusion)
        )


def with_short_window(field: DateField) -> DateField:
    """Give a date the default window for years of two figures, unless its form states a window."""
    return replace(field, short_window=field.short_window or field.window or _SHORT_WINDOW)


def with_languages(field: AmountInWords) -> AmountInWords:
    """Give an amount every language, unless its form states them, or its one member suits 0.2.0."""
    is_alone = field.members == (FieldMember(name=SHIPPED),)
    return field if is_alone else replace(field, languages=field.languages or tuple(languages()))


def with_lone_fields(form: Form) -> Form:
    """Let an address that is found by its block be sorted by its town or its postcode alone."""
    address = form.document
    assert address is not None
    has_zones = any(form.fields[name].zone for name in address.field_names)
    return form if has_zones else replace(form, document=replace(address, alone=(*address.roles,)))
