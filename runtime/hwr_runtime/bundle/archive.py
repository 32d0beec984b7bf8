"""Writes a bundle's zip file reproducibly, so a workstation and a device get the same bytes."""

import zipfile
from collections.abc import Callable, Iterable
from typing import BinaryIO

from hwr_runtime.bundle.manifest import MANIFEST

_UNIX = 3  # the zip format's code for the creating system, which would otherwise vary by platform


def write_archive(file: BinaryIO, parts: Iterable[str], read: Callable[[str], bytes]) -> None:
    """Write the manifest and the named parts, calling `read` for the bytes of each in turn."""
    # Not compressed: tensors barely shrink, and zlib's output differs between its versions.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_STORED) as archive:
        for name in (MANIFEST, *sorted(parts)):
            entry = zipfile.ZipInfo(name, date_time=(1980, 1, 1, 0, 0, 0))
            entry.create_system, entry.external_attr = _UNIX, 0o100644 << 16
            archive.writestr(entry, read(name))
