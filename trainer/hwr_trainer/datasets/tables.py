"""Reads text files and CSV tables."""

import codecs
import csv
import io
from collections.abc import Iterator
from pathlib import Path

from hwr_runtime.errors import reason
from hwr_trainer.errors import DataError


def read_text(path: Path) -> str:
    """UTF-8, or UTF-16 with a byte-order mark."""
    try:
        data = path.read_bytes()
        marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if marked else "utf-8-sig")
    except OSError as error:
        raise DataError(f"{path}: {reason(error)}") from error
    except UnicodeError as error:
        raise DataError(f"{path}: not UTF-8 text; save it as UTF-8") from error
    if "\0" in text:
        raise DataError(f"{path}: not UTF-8 text; save it as UTF-8")
    return text


def read_table(path: Path, required: tuple[str, ...]) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row that is not empty, as its `file:line` and its cells by lower-case column name."""
    text = read_text(path)
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    rows = (row for row in reader if any(cell.strip() for cell in row))
    try:
        header = [cell.strip().lower() for cell in next(rows, [])]
        for name in required:
            if header.count(name) != 1:
                fault = "more than one" if name in header else "no"
                found = f"its columns are {', '.join(header)[:80]!r}" if header else "it is empty"
                raise DataError(f"{path}: has {fault} {name!r} column; {found}")
        for row in rows:
            origin = f"{path}:{reader.line_num}"
            if any(cell.strip() for cell in row[len(header) :]):
                raise DataError(f"{origin}: more cells than columns; quote any with {delimiter!r}")
            cells = [cell.strip() for cell in row] + [""] * len(header)
            yield origin, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise DataError(f"{path}:{reader.line_num}: {reason(error)}") from error
