"""Listings: the parts that a large lexicon's manifest is split into.

The manifest names a few listings, each of those names a few more, and those list the classes. Each
gives the SHA-256 of the parts under it. So a new class changes only three small files and its pack.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from hwr_runtime._internal import limits
from hwr_runtime._internal.schema import SchemaError, load_json, parse, plain, require, to_json
from hwr_runtime.bundle.manifest import (
    ClassEntry,
    Manifest,
    is_digest,
    parse_manifest,
    refuse_if_too_many,
)
from hwr_runtime.errors import BundleError

_DEPTH = 2
_SPELT = {"enrolled": "spelling", "samples": 0}


@dataclass(frozen=True)
class Listing:
    """Some of a bundle's classes, or some further listings."""

    parts: dict[str, str]
    """The SHA-256 of each part that it names."""
    classes: tuple[ClassEntry, ...] = ()
    listings: tuple[str, ...] = ()
    pack: str | None = None
    """In the file, a class that names no part is the next row of this one, and has no samples."""

    def to_bytes(self) -> bytes:
        table = plain(self)
        for entry in table["classes"]:
            for key in ["part", "row", *_SPELT] if entry["part"] == self.pack else []:
                del entry[key]
            if not entry["spellings"]:
                del entry["spellings"]
        return to_json(table, compact=True)

    @classmethod
    def of(cls, table: dict[str, Any]) -> "Listing":
        """Parse a listing's JSON object. Raises SchemaError."""
        entries, rows = table.get("classes"), count()
        for entry in entries if isinstance(entries, list) and "pack" in table else ():
            if isinstance(entry, dict) and "part" not in entry:
                entry.update(_SPELT, part=table["pack"], row=next(rows))
        return parse(cls, table)


def whole_manifest(data: bytes, name: str, read: Callable[[str, str], bytes]) -> Manifest:
    """Parse a manifest, and add to it the classes and parts of all its listings.

    `read` is given a part's name and SHA-256, and returns its verified bytes. `name` is the
    bundle's, for messages. Raises SchemaError or BundleError, as `parse_manifest` does.
    """
    manifest = parse_manifest(data, name)
    if not manifest.listings:
        return manifest
    classes, parts, room = list(manifest.classes), dict(manifest.parts), limits.MAX_MANIFEST_BYTES

    def walk(names: Sequence[str], digests: dict[str, str], depth: int) -> Iterator[Listing]:
        nonlocal room
        require(depth <= _DEPTH or not names, "listings", names, f"at most {_DEPTH} deep")
        require(len(set(names)) == len(names), "listings", names, "distinct")
        for part in names:
            require(is_digest(digests.get(part, "")), "a listing", part, "a part with a SHA-256")
            if (room := room - len(text := read(part, digests[part]))) < 0:
                most = limits.MAX_MANIFEST_BYTES
                raise BundleError(f"{name}: its listings are over the limit of {most:,} bytes")
            try:
                refuse_if_too_many(table := load_json(text), name, len(classes), len(parts))
                listing = Listing.of(table)
            except SchemaError as error:
                raise SchemaError(f"{part}: {error}") from error
            yield listing
            yield from walk(listing.listings, listing.parts, depth + 1)

    for listing in walk(manifest.listings, manifest.parts, 1):
        repeated = sorted(listing.parts.keys() & parts.keys())
        require(not repeated, "a listing's parts", repeated, "ones that no other names")
        classes += listing.classes
        parts |= listing.parts
    return replace(manifest, classes=tuple(classes), parts=parts, listings=())
