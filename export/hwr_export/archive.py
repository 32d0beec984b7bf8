"""Names a bundle's parts, and writes them with their manifest."""

from collections.abc import Mapping, Sequence
from typing import BinaryIO

from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.manifest import FORMAT, MANIFEST, ClassEntry, Manifest, digest, model_id

# Raise this when a bundle can hold something that older runtimes would refuse or compute otherwise.
_MIN_RUNTIME = "0.1.0"


def class_part(label: str) -> str:
    """A name that stays the same whatever other classes come and go."""
    return f"classes/{digest(label.encode())[:16]}.safetensors"


def manifest_of(classes: Sequence[ClassEntry], parts: Mapping[str, bytes]) -> bytes:
    digests = {name: digest(parts[name]) for name in sorted(parts)}
    return to_json(Manifest(FORMAT, _MIN_RUNTIME, tuple(classes), digests), compact=True)


def write_bundle(file: BinaryIO, classes: Sequence[ClassEntry], parts: Mapping[str, bytes]) -> str:
    """Returns the model's id."""
    manifest = manifest_of(classes, parts)
    write_archive(file, parts, {**parts, MANIFEST: manifest}.__getitem__)
    return model_id(digest(manifest))
