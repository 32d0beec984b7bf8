"""Parses JSON and TOML values into frozen dataclasses, strictly, and writes them back.

A dataclass is its own schema: fields are keys, annotations are types, and `__post_init__` checks
ranges with `require`. Where a field's type is a registered protocol, the table's `kind` key picks
the class. Text may stand for a whole table: as its `kind`, or as the key that a class names in
`shorthand`.
"""

import dataclasses
import json
import math
import types
import typing
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from hwr_runtime._internal.releases import unused_additions
from hwr_runtime.version import __version__

T = TypeVar("T")

_KINDS: dict[Any, dict[str, type]] = {}
_KIND_OF: dict[type, str] = {}
_TYPE_NAMES = {int: "a whole number", float: "a number", str: "text", bool: "true or false"}


class SchemaError(ValueError):
    """A value does not fit its schema. The caller adds the file's name."""


class TableError(SchemaError):
    """A table's keys do not fit together, and no one key is at fault. The parser adds its path."""


class TooNew(ValueError):
    """A file's format needs a later release of hwr. The caller adds the file's name."""


def require_format(table: dict[str, Any], newest: int) -> None:
    """Raise TooNew if the table's `format` is above `newest`, or SchemaError if it is invalid.

    Call it before parsing, since a newer format may have keys that are unknown here.
    """
    version = table.get("format")
    if isinstance(version, int) and version > newest:
        raise TooNew(
            f"format {version} is newer than hwr {__version__} reads (up to {newest}); upgrade hwr"
        )
    known = range(1, newest + 1)
    require(version in known, "format", version, " or ".join(map(str, known)))


def require(condition: bool, key: str, value: object, expected: str) -> None:
    """Raise SchemaError("KEY must be EXPECTED, not VALUE") unless the condition holds."""
    if not condition:
        shown = repr(value)
        raise SchemaError(f"{key} must be {expected}, not {shown[:200]}{'…' * (len(shown) > 200)}")


def register(protocol: Any, kinds: dict[str, type]) -> dict[str, type]:
    """Register the classes, by their `kind`, that may fill a field of the protocol's type."""
    _KINDS[protocol] = kinds
    _KIND_OF.update({cls: kind for kind, cls in kinds.items()})
    return kinds


def kind_of(value: object) -> str:
    """Return the `kind` that a value's class is registered under."""
    return _KIND_OF[type(value)]


def parse(cls: type[T], value: object) -> T:
    """Build a dataclass from a JSON or TOML value. Raises SchemaError, which names the key."""
    return typing.cast(T, _parse(cls, value, ""))


def parse_json(cls: type[T], data: bytes) -> T:
    return parse(cls, load_json(data))


def load_json(data: bytes) -> dict[str, Any]:
    """Decode a JSON object without checking its keys. Raises SchemaError."""
    try:
        value = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise SchemaError("not valid JSON") from error
    if not isinstance(value, dict):
        raise SchemaError("not a JSON object")
    return value


def to_json(value: object, compact: bool = False) -> bytes:
    """Serialise a value, as the inverse of `parse_json`. Equal values give equal bytes."""
    layout: dict[str, Any] = {"separators": (",", ":")} if compact else {"indent": 1}
    return json.dumps(plain(value), ensure_ascii=False, allow_nan=False, **layout).encode() + b"\n"


def plain(value: Any) -> Any:
    """Convert dataclasses to dicts and lists, as the inverse of `parse`.

    A field is left out if it is None, or was added in a later release and has its default.
    """
    if isinstance(value, str | int | float):
        return value
    if dataclasses.is_dataclass(value):
        cls: Any = type(value)
        table = {"kind": _KIND_OF[cls]} if cls in _KIND_OF else {}
        fields = {name: getattr(value, name) for name in _fields(cls)[0]}
        for name in unused_additions(value):
            del fields[name]
        return table | {key: plain(item) for key, item in fields.items() if item is not None}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, tuple | list) else value


def _parse(hint: Any, value: Any, path: str) -> Any:
    if type(value) is hint and hint is not float:
        return value
    origin, arguments = _parts(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _parse(arguments[0], value, path)
    if origin is typing.Literal:
        require(value in arguments, path, value, "one of " + ", ".join(arguments))
        return value
    if origin in (tuple, Sequence):
        require(isinstance(value, list), path, value, "a list")
        return tuple(_parse(arguments[0], item, f"{path}[{i}]") for i, item in enumerate(value))
    if hint in _TYPE_NAMES:
        if hint is float and type(value) is int and abs(value) < 2**53:
            value = float(value)
        require(type(value) is hint and math.isfinite(value), path, value, _TYPE_NAMES[hint])
        return value
    if hint in _KINDS and isinstance(value, str):
        value = {"kind": value}
    elif isinstance(value, str) and (key := getattr(hint, "shorthand", None)):
        value = {key: value}
    require(isinstance(value, dict), path or "the top level", value, "a table")
    if origin in (dict, Mapping):
        return {key: _parse(arguments[1], item, f"{path}.{key}") for key, item in value.items()}
    if hint in _KINDS:
        kinds, value = _KINDS[hint], dict(value)
        kind = value.pop("kind", None)
        require(kind in list(kinds), f"{path}.kind", kind, "one of " + ", ".join(kinds))
        hint = kinds[kind]
    return _parse_dataclass(hint, value, f"{path}." if path else "")


@cache
def _parts(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    return typing.get_origin(hint), typing.get_args(hint)


def _parse_dataclass(cls: type, table: dict[str, Any], prefix: str) -> Any:
    hints, required = _fields(cls)
    for key in table:
        if key not in hints:
            known = ", ".join(hints) or "none"
            raise SchemaError(f"unknown key {prefix + key!r}; the keys here are: {known}")
    for key in required:
        if key not in table:
            raise SchemaError(f"key {prefix + key!r} is missing")
    values = {key: _parse(hints[key], item, prefix + key) for key, item in table.items()}
    try:
        return cls(**values)
    except SchemaError as error:
        if prefix and isinstance(error, TableError):
            prefix = prefix.removesuffix(".") + ": "
        raise SchemaError(f"{prefix}{error}") from None


@cache
def _fields(cls: type) -> tuple[dict[str, Any], list[str]]:
    """Return a dataclass's field types by name, and the names of its required fields."""
    hints, fields = typing.get_type_hints(cls), dataclasses.fields(cls)
    required = [f.name for f in fields if f.default is f.default_factory is dataclasses.MISSING]
    return {field.name: hints[field.name] for field in fields}, required
