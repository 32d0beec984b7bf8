"""Writes a bundle's zip, the same byte for byte on any day and any system."""

import zipfile
from collections.abc import Mapping, Sequence
from typing import BinaryIO

from hwr_runtime.bundle import FORMAT, MANIFEST, ClassEntry, Manifest, digest
from hwr_runtime.schema import to_json

# Raise this when a bundle can hold something that older runtimes would refuse or compute otherwise.
_MIN_RUNTIME = "0.1.0"
_UNIX = 3


def class_part(label: str) -> str:
    """A name that stays the same whatever other classes come and go."""
    return f"classes/{digest(label.encode())[:20]}.safetensors"


def write_bundle(file: BinaryIO, classes: Sequence[ClassEntry], parts: Mapping[str, bytes]) -> None:
    digests = {name: digest(parts[name]) for name in sorted(parts)}
    manifest = to_json(Manifest(FORMAT, _MIN_RUNTIME, tuple(classes), digests))
    # Not compressed: tensors barely shrink, and zlib's output differs between its versions.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_STORED) as archive:
        for name, data in [(MANIFEST, manifest), *((name, parts[name]) for name in digests)]:
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = _UNIX, 0o100644 << 16
            archive.writestr(entry, data)
