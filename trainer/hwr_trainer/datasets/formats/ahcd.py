"""Reads AHCD, the Arabic Handwritten Characters Dataset (El-Sawy, Loey and El-Bakry, 2017).

As published, each split is a CSV file of pixels and a CSV file of labels.
"""

import logging
import re
import zipfile
import zlib
from pathlib import Path
from typing import Literal

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.errors import reason
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.datasets.tables.text import MAX_LIST_BYTES
from hwr_trainer.errors import DataError

Split = Literal["train", "test"]

_LETTERS = "ابتثجحخدذرزسشصضطظعغفقكلمنهوي"
_SIDE = 32
_NAME = re.compile(r"csv(train|test)(images|label).*\.csv", re.IGNORECASE)


def is_ahcd(path: Path) -> bool:
    """Return whether the path is an AHCD CSV file, a folder that holds one, or any zip file."""
    if path.is_dir():
        return any(_NAME.fullmatch(child.name) for child in path.glob("*"))
    return path.suffix.lower() == ".zip" or _NAME.fullmatch(path.name) is not None


def read_ahcd(path: Path, split: Split) -> list[Sample]:
    """Read one split of AHCD from a CSV file, a folder or a zip file.

    A CSV file's name says which split to read. For a folder or a zip, `split` does.
    """
    try:
        if named := _NAME.fullmatch(path.name):
            path.stat()
            return _read_pair(path.parent, named[1].lower())
        logging.getLogger("hwr").info("%s: reading AHCD's %s split", path, split)
        if path.is_dir():
            return _read_pair(path, split)
        with zipfile.ZipFile(path) as archive:
            return _read_pair(zipfile.Path(archive), split)
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        raise DataError(f"{path}: {reason(error)}") from error


def _read_pair(folder: Path | zipfile.Path, split: str) -> list[Sample]:
    image_file, pixels = _read_numbers(folder, split, "images", _SIDE**2, range(256))
    label_file, labels = _read_numbers(folder, split, "label", 1, range(1, len(_LETTERS) + 1))
    if len(pixels) != len(labels):
        raise DataError(f"{label_file}: has {len(labels)} labels for {len(pixels)} images")
    # AHCD stores each image column by column, white on black.
    pages = (255 - pixels.reshape(-1, _SIDE, _SIDE).transpose(0, 2, 1)).astype(np.uint8)
    return [
        Sample(page, _LETTERS[label - 1], origin=f"{image_file}:{line}")
        for line, (page, label) in enumerate(zip(pages, labels.ravel(), strict=True), 1)
    ]


def _read_numbers(
    folder: Path | zipfile.Path, split: str, kind: str, columns: int, valid: range
) -> tuple[str, Array]:
    """Find a split's image or label file, and return its path and its values (lines, columns)."""
    for file in folder.iterdir():
        if _NAME.fullmatch(file.name) and file.name.lower().startswith(f"csv{split}{kind}"):
            break
    else:
        raise DataError(f"{folder}: AHCD's csv{split.title()}{kind.title()} file is missing")
    size = file.stat().st_size if isinstance(file, Path) else file.root.getinfo(file.at).file_size
    if size > MAX_LIST_BYTES:
        raise DataError(f"{file}: is over the limit of {MAX_LIST_BYTES:,} bytes")
    fault = f"{file}: each line must hold {columns} of the numbers {valid[0]} to {valid[-1]}"
    try:
        lines = file.read_bytes().decode("utf-8-sig").split()
        numbers = np.loadtxt(lines or ["empty"], dtype=np.int32, delimiter=",", ndmin=2)
    except ValueError as error:
        raise DataError(fault) from error
    if numbers.shape[1] != columns or numbers.min() < valid[0] or numbers.max() > valid[-1]:
        raise DataError(fault)
    return str(file), numbers
