"""Writes a bundle's zip, the same byte for byte on a workstation and on a device."""

import zipfile
from collections.abc import Callable, Iterable
from typing import BinaryIO

from hwr_runtime.bundle.manifest import MANIFEST

_UNIX = 3


def write_archive(file: BinaryIO, parts: Iterable[str], read: Callable[[str], bytes]) -> None:
    """`read` gives the manifest and each of the other parts, one at a time."""
    # Not compressed: tensors barely shrink, and zlib's output differs between its versions.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_STORED) as archive:
        for name in (MANIFEST, *sorted(parts)):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = _UNIX, 0o100644 << 16
            archive.writestr(entry, read(name))
