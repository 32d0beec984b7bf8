"""Finds the table in a CSV file or a workbook: its delimiter, its header and its rows."""

import csv
import io
import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from hwr_runtime.errors import reason
from hwr_runtime.text.labels import normalise_label
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.tables.text import decode, read_bytes
from hwr_trainer.datasets.tables.workbooks import UNREADABLE, is_workbook, read_sheets
from hwr_trainer.errors import DataError

Rows: TypeAlias = list[tuple[int, list[str]]]
"""A table's non-empty rows, each as its line number and its cells."""

# Each column's standard name, and the other headings that are accepted for it.
_ALSO_CALLED = {
    "image": "images|file|file name|filename|path|image path|الصورة|الملف",
    "label": "labels|name|names|word|words|الاسم|الكلمة",
    "code": "codes|postcode|post code|postal code|zip|zip code|الرمز|الرمز البريدي",
    "spellings": "spelling",
    "region": "province|wilaya|governorate|الولاية|المحافظة",
    "region_spellings": "region spellings|region spelling",
    "writer": "writer id|الكاتب",
    "style": "script style",
    "page": "الصفحة",
    "expected": "slip|expected amount",
}
TITLE_ROWS = 50  # how many rows are searched for the header
_DELIMITERS = ",;\t"


@dataclass(frozen=True)
class Table:
    """The rows of a CSV file or a sheet, with any title and header still among them."""

    path: Path
    rows: Rows
    is_text: bool
    """Whether it is from a text file, where an unquoted delimiter can split a cell in two."""

    def header(self, required: tuple[str, ...]) -> int | None:
        """Return the index of the first row that names all the `required` columns, or None.

        Any rows above it are taken as a title.
        """
        rows = enumerate(self.rows[:TITLE_ROWS])
        return next((i for i, (_, row) in rows if {*required} <= {*columns_of(row)}), None)

    def records(
        self, header: int, columns: list[str], faults: Faults
    ) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield each row below the header, as its `file:line` and its cells by column name.

        `header` is an index into `rows`, or -1 for no header. Unusable rows are added to `faults`.
        """
        for name in _ALSO_CALLED:
            if columns.count(name) > 1:
                raise DataError(f"{self.path}: has more than one {name!r} column")
        heading = [cell.lower() for cell in self.rows[header][1]] if header >= 0 else None
        for line, row in self.rows[header + 1 :]:
            origin, cells = f"{self.path}:{line}", dict(zip(columns, row, strict=False))
            cells = {name: _unwrapped(cells.get(name, "")) for name in _ALSO_CALLED}
            if self.is_text and any(row[len(columns) :]):
                faults.add(f"{origin}: more cells than columns; quote any that has the delimiter")
            elif lost := [cell[1:] for cell in cells.values() if cell.startswith(UNREADABLE)]:
                faults.add(f"{origin}: {lost[0]!r} is a date, an error or damaged; type it as text")
            elif [cell.lower() for cell in row] != heading:  # joined files repeat the header
                yield origin, cells

    def lacking(self, required: tuple[str, ...]) -> DataError:
        """Build the error for a table that lacks one of the `required` columns."""
        if not self.rows:
            return DataError(f"{self.path}: has no {required[0]!r} column; it is empty")
        row = max((row for _, row in self.rows[:TITLE_ROWS]), key=_known_columns)
        name = next(name for name in required if name not in columns_of(row))
        found = ", ".join(row)[:80]
        return DataError(f"{self.path}: has no {name!r} column; its columns are {found!r}")


def columns_of(row: list[str]) -> list[str]:
    """Return the standard column name for each cell of a header row, or "" if it has none.

    Where a column has the standard name itself, synonyms of that name are ignored.
    """
    words = [re.sub("[ _-]+", " ", normalise_label(cell).lower()) for cell in row]
    names = {
        word: name
        for name, others in _ALSO_CALLED.items()
        for word in ([name] if name in words else others.split("|"))
    }
    return [names.get(word, "") for word in words]


def read_table(path: Path) -> Table:
    """Read a CSV file or an .xlsx workbook, told apart by content."""
    data = read_bytes(path)
    return (
        sheet_table(data, path) if is_workbook(data, path) else text_table(decode(data, path), path)
    )


def sheet_table(data: bytes, path: Path) -> Table:
    """Return a workbook's only sheet with a label column, or else its only sheet with content."""
    tables = {name: Table(path, rows, False) for name, rows in read_sheets(data, path).items()}
    headed = {name: t for name, t in tables.items() if t.header(("label",)) is not None} or tables
    if len(headed) > 1:
        names = ", ".join(map(repr, headed))
        raise DataError(f"{path}: has several sheets ({names}); hide all but the one to read")
    if len(tables) > 1:
        logging.getLogger("hwr").info("%s: reading the sheet %r", path, *headed)
    return next(iter(headed.values()), Table(path, [], False))


def text_table(text: str, path: Path) -> Table:
    """Parse CSV text, with the delimiter that reveals the most known columns."""

    def fit(delimiter: str) -> tuple[int, int]:
        lines = islice(io.StringIO(text[:100_000], newline=""), TITLE_ROWS)
        rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines]
        return max(map(_known_columns, rows), default=0), sum(len(row) > 1 for row in rows)

    delimiter = max(("\t" if path.suffix.lower() == ".tsv" else "") + _DELIMITERS, key=fit)
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    rows, line = [], 1
    try:
        for row in reader:
            cells = [cell.strip().strip("\ufeff") for cell in row]
            if any(map(normalise_label, cells)) and not (line == 1 and cells[0].startswith("sep=")):
                rows.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{path}:{line}: {reason(error)}; look for a stray quote") from error
    return Table(path, rows, True)


def _known_columns(row: Iterable[str]) -> int:
    return len({*columns_of([*row])} - {""})


def _unwrapped(cell: str) -> str:
    """Unwrap `="0123"` and `'0123`, two ways to make a spreadsheet keep leading zeros."""
    found = re.fullmatch(r'="([^"]*)"|\'(0\d+)', cell)
    return (found[1] or found[2] or "") if found else cell
