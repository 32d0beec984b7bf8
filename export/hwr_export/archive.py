"""Writes a bundle's parts with their manifest."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import BinaryIO

from hwr_export.lexicon import Lexicon
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.archive import write_archive
from hwr_runtime.bundle.manifest import MANIFEST, Manifest, digest, format_for, model_id


@dataclass(frozen=True)
class Draft:
    """A bundle in memory."""

    min_runtime: str
    lexicon: Lexicon
    shared: Mapping[str, bytes]
    """The contents of the parts that belong to no class, by name."""

    @property
    def parts(self) -> dict[str, bytes]:
        """Every part but the manifest."""
        return {**self.shared, **self.lexicon.parts}

    def files(self) -> dict[str, bytes]:
        """Return the parts, and the manifest that lists them."""
        parts, listings = self.parts, self.lexicon.listings
        named = sorted([*self.shared, *self.lexicon.named_by_manifest])
        manifest = Manifest(
            format=format_for(self.min_runtime),
            min_runtime=self.min_runtime,
            classes=() if listings else tuple(self.lexicon.classes),
            parts={name: digest(parts[name]) for name in named},
            listings=listings,
        )
        return parts | {MANIFEST: to_json(manifest, compact=True)}

    def write(self, file: BinaryIO) -> str:
        """Write the zip, and return the model's id."""
        files = self.files()
        write_archive(file, self.parts, files.__getitem__)
        return model_id(digest(files[MANIFEST]))
