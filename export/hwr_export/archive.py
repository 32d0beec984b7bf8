"""Names a bundle's parts, and writes them with their manifest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.manifest import MANIFEST, ClassEntry, Manifest, digest, format_for, model_id


def class_part(label: str) -> str:
    """Name a class's file by its label, so that the name stays as other classes come and go."""
    return f"classes/{digest(label.encode())[:16]}.safetensors"


@dataclass(frozen=True)
class Draft:
    """A bundle in memory."""

    min_runtime: str
    classes: Sequence[ClassEntry]
    parts: Mapping[str, bytes]
    """The contents of every part but the manifest, by name."""

    def files(self) -> dict[str, bytes]:
        """Return the parts, and the manifest that lists them."""
        digests = {name: digest(self.parts[name]) for name in sorted(self.parts)}
        version = format_for(self.min_runtime)
        manifest = Manifest(version, self.min_runtime, tuple(self.classes), digests)
        return {**self.parts, MANIFEST: to_json(manifest, compact=True)}

    def write(self, file: BinaryIO) -> str:
        """Write the zip, and return the model's id."""
        files = self.files()
        write_archive(file, self.parts, files.__getitem__)
        return model_id(digest(files[MANIFEST]))
