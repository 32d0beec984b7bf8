"""Finds the images in a folder."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hwr_runtime.images.containers import SIGNATURE_BYTES, format_of

_SUFFIXES = frozenset(
    f".{suffix}"
    for suffix in "png jpg jpeg tif tiff bmp pbm pgm ppm pnm webp gif".split()  # noqa: SIM905
)
_LITTER = frozenset(("__macosx", "thumbs.db", "desktop.ini", "$recycle.bin", "@eadir"))


def find_images(folder: Path, _above: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Those in and below it, by name, without hidden files and what systems leave behind.

    A file counts if it begins like an image or is named like one, and so does a folder that cannot
    be listed: reading them gives the error. Only the names of one folder are held at each depth.
    """
    if (real := folder.resolve()) in _above:  # a link to a folder above would loop
        return
    try:
        names = sorted(os.listdir(folder))  # noqa: PTH208
    except OSError:
        yield folder
        return
    for name in names:
        if name.startswith(".") or name.lower() in _LITTER:
            continue
        if (path := folder / name).is_dir():
            yield from find_images(path, _above | {real, *real.parents})
        elif path.suffix.lower() in _SUFFIXES or _looks_like_one(path):
            yield path


def _looks_like_one(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():  # and not a pipe, which would wait
            with path.open("rb") as file:
                return bool(format_of(file.read(SIGNATURE_BYTES)))
    return False
