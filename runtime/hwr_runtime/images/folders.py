"""Finds the images in a folder."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hwr_runtime.images.containers import SIGNATURE_BYTES, format_of

_SUFFIXES = re.compile(
    r"\.(png|jpe?g|tiff?|bmp|p[bgpn]m|webp|gif|jp[2fx]|j2[ck]|avif|hei[cf]|pdf"
    r"|jxl|jb2|jbig2?|djvu|pcx|tga|psd)",  # unreadable, and not to be skipped in silence
    re.IGNORECASE,
)
_SYSTEM_FILES = frozenset(("__macosx", "thumbs.db", "desktop.ini", "$recycle.bin", "@eadir"))


def find_images(folder: Path, _above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Yield the images in a folder and its subfolders, by name, skipping hidden and system files.

    A file counts if it has an image's signature or suffix. A folder that cannot be listed is
    yielded too, so that reading it reports the error. Only one folder's names are in memory at each
    depth.
    """
    if (real := folder.resolve()) in _above:  # a link to a folder above would loop
        return
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208
    except OSError:
        yield folder
        return
    for name in names:
        if name.startswith(".") or name.lower() in _SYSTEM_FILES:
            continue
        if (path := folder / name).is_dir():
            yield from find_images(path, _above | {real, *real.parents})
        elif _SUFFIXES.fullmatch(path.suffix) or _has_image_signature(path):
            yield path


def _has_image_signature(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # opening a pipe would block
            with path.open("rb") as file:
                return bool(format_of(file.read(SIGNATURE_BYTES)))
    return False
