"""A bundle's manifest, and the names of its parts. docs/formats.md describes the format."""

import hashlib
import re
from dataclasses import dataclass
from typing import Any, Literal, get_args

from hwr_runtime._internal import limits
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import (
    TableError,
    TooNew,
    load_json,
    parse,
    require,
    require_format,
)
from hwr_runtime.errors import BundleError
from hwr_runtime.version import FIRST_RELEASE, __version__, release_order

_FORMATS = {FIRST_RELEASE: 1, "0.2.0": 2, "0.3.0": 3}  # by the release that a file needs
RELEASES = tuple(_FORMATS)
FORMAT = max(_FORMATS.values())
"""The newest format. A bundle that uses nothing new is still written in format 1."""

MANIFEST = "manifest.json"
FUSION = "fusion.json"
FORM = "form.json"
PROBES = "probes.json"
TABLES = "tables.safetensors"

_PART = re.compile(r"([a-z0-9][\w-]*/)*[a-z0-9][\w.-]*", re.ASCII)
_DIGEST = re.compile("[0-9a-f]{64}")
_SURROGATE = re.compile("[\ud800-\udfff]")

Enrolled = Literal["samples", "spelling", "both"]
"""What a class was learnt from. Each kind errs in its own way, and has its own calibration."""
KINDS: tuple[Enrolled, ...] = get_args(Enrolled)


@dataclass(frozen=True, slots=True)
class Region:
    """A province that has a place of some name."""

    name: str
    spellings: tuple[str, ...] = ()
    codes: tuple[str, ...] = ()
    """Those of the name's codes that are in it, where the name is in several provinces."""


@dataclass(frozen=True, slots=True)
class ClassEntry:
    """One class of the lexicon. `part` names its class file in the bundle, or its pack."""

    label: str
    part: str
    enrolled: Enrolled
    samples: int
    code: str | None = None
    spellings: tuple[str, ...] = ()
    codes: tuple[str, ...] = added_in("0.2.0", ())
    """In place of `code`, if there are several."""
    row: int | None = added_in("0.2.0", None)
    """Its place in a pack: a file of several classes, whose tensors have an axis for them."""
    regions: tuple[Region, ...] = added_in("0.3.0", ())

    def __post_init__(self) -> None:
        require(0 <= (self.row or 0) < limits.MAX_CLASSES, "row", self.row, "a place in a pack")
        require(0 <= self.samples < 2**31, "samples", self.samples, f"from 0 to {2**31 - 1}")
        regions = (x for each in self.regions for x in (each.name, *each.spellings))
        for text in (self.label, self.code or "-", *self.codes, *self.spellings, *regions):
            fits = 0 < len(text) <= limits.MAX_LABEL and not _SURROGATE.search(text)
            require(fits, "label", text, f"text of 1 to {limits.MAX_LABEL} characters")


@dataclass(frozen=True)
class Manifest:
    """A bundle's table of contents: its classes, its parts and the release that it needs."""

    format: int
    min_runtime: str
    classes: tuple[ClassEntry, ...]
    parts: dict[str, str]
    """The SHA-256 of every other part, except those that the listings give."""
    listings: tuple[str, ...] = added_in("0.2.0", ())
    """The parts that list further classes; see `bundle.listings`."""

    def __post_init__(self) -> None:
        distinct = len({entry.label for entry in self.classes})
        if distinct != len(self.classes) or not (distinct or self.listings or FORM in self.parts):
            raise TableError("there must be a form or a class, and no label may be repeated")
        if len({(entry.part, entry.row) for entry in self.classes}) != distinct:
            raise TableError("two classes name the same part")
        for name, value in self.parts.items():
            is_plain = _PART.fullmatch(name) is not None and name != MANIFEST
            require(is_plain, "a part's name", name, "a plain path within the bundle")
            require(is_digest(value), f"parts.{name}", value, "a SHA-256")


def format_for(release: str) -> int:
    """Return the format of a bundle, a standalone folder or a model that needs that release."""
    return _FORMATS[release]


def member_part(name: str) -> str:
    return f"members/{name}.onnx"


def network_part(source: str) -> str:
    return f"networks/{source}.onnx"


def line_network_part(key: str) -> str:
    return f"fields/{key[:16]}.onnx"


def decoder_part(key: str) -> str:
    return f"fields/{key[:16]}.safetensors"


def notice_part(key: str) -> str:
    return f"fields/{key[:16]}.txt"


def blank_part(key: str) -> str:
    return f"fields/{key[:16]}.png"


def projection_part(source: str) -> str:
    return f"projections/{source}.safetensors"


def digest(data: bytes) -> str:
    """Return the SHA-256 of the data, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def is_digest(text: str) -> bool:
    return _DIGEST.fullmatch(text) is not None


def model_id(manifest_digest: str) -> str:
    """Return a model's id: the start of its manifest's digest, which covers every part."""
    return manifest_digest[:12]


def parse_manifest(data: bytes, name: str) -> Manifest:
    """Parse and check a manifest, without its listings. `name` is the bundle's, for messages.

    Raises SchemaError if it is malformed, and BundleError if it is too new or over a limit.
    """
    table = load_json(data)
    try:
        require_format(table, FORMAT)
    except TooNew as error:
        raise BundleError(f"{name}: bundle {error}") from error
    needed = release_order(runtime := table.get("min_runtime"))
    require(bool(needed), "min_runtime", runtime, "a version such as 1.2.3")
    if needed > release_order(__version__):
        raise BundleError(
            f"{name}: bundle needs hwr {runtime} or newer, and this is {__version__}; upgrade hwr"
        )
    refuse_if_too_many(table, name)
    return parse(Manifest, table)


def refuse_if_too_many(table: dict[str, Any], name: str, classes: int = 0, parts: int = 0) -> None:
    """Raise BundleError if a table's classes or parts, added to those so far, are over a limit."""
    for key, count, most in (
        ("classes", classes, limits.MAX_CLASSES),
        ("parts", parts, limits.MAX_PARTS),
    ):
        if isinstance(table.get(key), list | dict) and count + len(table[key]) > most:
            raise BundleError(f"{name}: bundle is over the limit of {most:,} {key}")
