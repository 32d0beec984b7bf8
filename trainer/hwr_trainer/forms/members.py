"""Resolves the members that a form names for a field into graphs, views and weights."""

from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hwr_runtime._internal.schema import SchemaError, kind_of, parse, plain, require
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.ctc.recogniser import CtcRecogniser, Description
from hwr_runtime.ctc.views import View
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.kinds import Field, NameField
from hwr_runtime.fields.spec import LEXICON, SHIPPED, FieldFusion, FieldMember
from hwr_trainer.errors import RecipeError
from hwr_trainer.forms.generic import fused_field
from hwr_trainer.forms.pp_ocr import pp_ocr
from hwr_trainer.network.files import is_line_network, parsed_network, read_asset
from hwr_trainer.recipes.files import parsed_table, toml_table

VIEWS, PP_OCR = "views", "pp-ocr"
_NAMES = f"{SHIPPED}, {VIEWS}, {PP_OCR}, {LEXICON}, an .onnx file, or a table with a slant or width"


@dataclass(frozen=True)
class MemberResolver:
    """Puts each graph that it reads into `files`. Raises SchemaError or RecipeError."""

    folder: Path
    """That of the form's file."""
    files: MutableMapping[str, bytes]

    def with_members(self, field: Field, stated_fusion: Mapping[str, Any] | None = None) -> Field:
        """Return a field with its members as they are stored: its own, or else the default ones.

        `stated_fusion` has the keys that the form changes in the generic fusion.
        """
        generic = fused_field(kind_of(field))
        named = list(self._named(field, field.members)) if field.members else generic.members
        if len(named) == 1:
            if stated_fusion:
                raise SchemaError("fusion needs more than one member")
            return replace(field, members=None)
        members = _weighted([*map(self._with_graph, named)], generic.members)
        usual, stated = generic.fusion, dict(stated_fusion or {})
        if (operator := stated.get("operator", usual.operator)) != usual.operator:
            # The generic sharpness is its own rule's. Any other starts as sure as one member.
            usual = replace(
                usual, scale=1, sharpness=1 / len(members) if operator == "product" else 1
            )
        fusion = parse(FieldFusion, plain(usual) | stated)
        Fuser.of(fusion, members)
        return replace(field, members=members, fusion=fusion)

    def _named(self, field: Field, stated: Sequence[FieldMember]) -> Iterator[FieldMember]:
        """Yield the stated members, with the field's own network first and its views spelt out."""
        views = _views_of(kind_of(field)) or _views_of("number")
        members = [
            replace(member, density=each.density)
            for each in stated
            for member in (views if each.name == VIEWS else [each])
        ]
        names = [member.name for member in members]
        require(len(set(names)) == len(names), "members", names, "distinct")
        expected = f"a list with {SHIPPED}, which tells the script and any crossing-out"
        require(SHIPPED in names, "members", names, expected)
        for member in sorted(members, key=lambda each: each.name != SHIPPED):
            is_graph = member.name == PP_OCR or member.name.lower().endswith(".onnx")
            is_view = member.view != View()
            is_known = is_graph or is_view != (member.name in (SHIPPED, LEXICON))
            require(is_known, "members", member.name, f"a list of {_NAMES}")
            if member.name == LEXICON and not isinstance(field, NameField):
                raise SchemaError(f"members: {LEXICON} is only for a field of the kind name")
            if member.network or member.notice or member.description:
                raise SchemaError(
                    "members: network, description and notice are set by fit, from the name"
                )
            yield member

    def _with_graph(self, member: FieldMember) -> FieldMember:
        if member.name == PP_OCR:
            own = pp_ocr()
            network, notice = self._kept(own.graph), self._kept(own.notice)
            return replace(member, network=network, description=own.description, notice=notice)
        if not member.name.lower().endswith(".onnx"):
            return member
        data, description = _recogniser(path := self.folder / member.name)
        licence = path.with_suffix(".txt")
        notice_key = self._kept(read_asset(licence)) if licence.is_file() else None
        # Only the file's name is stored: a bundle should not tell of the workstation's folders.
        stored = replace(member, name=path.name, network=self._kept(data))
        return replace(stored, description=description, notice=notice_key)

    def _kept(self, data: bytes) -> str:
        self.files[key := digest(data)] = data
        return key


def _views_of(kind: str) -> list[FieldMember]:
    defaults = fused_field(kind).members
    return [replace(x, density=1.0, interactions=None) for x in defaults if x.view != View()]


def _recogniser(path: Path) -> tuple[bytes, Description | None]:
    """Read and try a user's graph, with the description beside it unless it is a line network."""
    is_ours = is_line_network(parsed_network(data := read_asset(path), str(path)))
    beside, description = path.with_suffix(".toml"), None
    if not is_ours:
        if not beside.is_file():
            raise RecipeError(
                f"{path}: needs {beside.name} beside it, to give its height and symbols"
            )
        table = toml_table(beside, str(beside))
        if isinstance(table.get("symbols"), str):
            table["symbols"] = list(table["symbols"])
        description = parsed_table(Description, table, str(beside))
    try:
        _ = CtcRecogniser(data, description) if description else LineGraph(data)
    except (GraphError, SchemaError) as error:
        against = "" if is_ours else f" does not fit {beside.name}:"
        raise RecipeError(f"{path}:{against} {error}") from error
    return data, description


def _weighted(
    members: Sequence[FieldMember], generic: Sequence[FieldMember]
) -> tuple[FieldMember, ...]:
    """Give each member whose density is not stated its generic one, or else the mean of those."""
    known = {each.name: each.density for each in generic}
    usual = round(float(np.mean([*known.values()])), 4)
    return tuple(
        replace(x, density=known.get(x.name, usual)) if x.density == 1 else x for x in members
    )


def same_members(one: Field, other: Field) -> bool:
    """Whether two stored fields have the same graphs and views, whatever their weights."""
    ours, theirs = (
        [replace(each, density=1.0, interactions=None) for each in field.members or ()]
        for field in (one, other)
    )
    return ours == theirs
