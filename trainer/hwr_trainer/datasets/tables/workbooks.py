"""Reads the cells of an .xlsx workbook as the text that a spreadsheet would show."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from hwr_runtime.errors import reason
from hwr_trainer.datasets.tables.text import MAX_LIST_BYTES
from hwr_trainer.errors import DataError

UNREADABLE = "\ufffd"
"""The prefix that flags a cell as holding an error or a date, not text."""

_COLUMNS = 256  # any further columns are ignored
_ROWS = 1_048_576  # as many as a sheet can have


def is_workbook(data: bytes, path: Path) -> bool:
    """Return whether the data looks like .xlsx. Raise DataError for .xls or an encrypted file."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{path}: is an old or encrypted workbook; save it as .xlsx or as CSV")
    return data.startswith(b"PK\x03\x04")


def read_sheets(data: bytes, path: Path) -> dict[str, list[tuple[int, list[str]]]]:
    """Return the visible, non-empty sheets by name, each as its non-empty rows with numbers."""
    import openpyxl  # slow to import, and most lists are text

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_LIST_BYTES:
                raise ValueError(f"it unpacks to over the limit of {MAX_LIST_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and other unused features
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
    except Exception as error:  # openpyxl raises many kinds on damaged data
        raise DataError(f"{path}: not a usable .xlsx workbook: {reason(error)}") from error
    return {name: rows for name, rows in sheets.items() if rows}


def _rows(sheet: Any) -> list[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs record the sheet's size wrongly
    rows = []
    for number, cells in zip(range(1, _ROWS + 1), sheet.iter_rows(), strict=False):
        if any(texts := [_shown(cell) for cell in cells[:_COLUMNS]]):
            rows.append((number, texts))
    return rows


def _shown(cell: Any) -> str:
    """Return a cell's text, with the leading zeros that its number format adds."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e" or cell.is_date:
        return f"{UNREADABLE}{value}"
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1:
        return str(value).strip()
    # A postcode typed as a number keeps its zeros only in a format such as 00000 or 00-000.
    pattern = re.sub(r'\[.*?\]|[\\"]', "", cell.number_format.partition(";")[0])
    if not re.fullmatch(r"0[0 -]*", pattern) or value < 0:
        return str(int(value))
    digits = list(str(int(value)).zfill(pattern.count("0")))
    shown = [digits.pop() if char == "0" else char for char in reversed(pattern)]
    return "".join(digits + shown[::-1]).strip()
