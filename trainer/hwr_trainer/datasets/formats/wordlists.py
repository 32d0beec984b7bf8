"""Reads the rows of a lexicon file: a plain list, a CSV table or an .xlsx sheet."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

from hwr_runtime.text.labels import normalise_label
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.tables import Table, columns_of, sheet_table, text_table
from hwr_trainer.datasets.tables.text import decode, read_bytes
from hwr_trainer.datasets.tables.workbooks import is_workbook

Row: TypeAlias = tuple[str, list[str], str]
"""One entry: its `file:line`, its label followed by its other spellings, and its code or ""."""

_CODE = re.compile(r'[=\'"A-Za-z -]{0,5}\d[\dA-Za-z" -]*')
_QUOTED = re.compile(r'(?<![^\t])"((?:[^"]|"")*)"(?![^\t])')

_log = logging.getLogger("hwr")


def read_rows(path: Path, faults: Faults) -> list[Row]:
    """Return the entries of a lexicon file. Unusable rows are added to `faults`."""
    if is_workbook(data := read_bytes(path), path):
        table = sheet_table(data, path)
    else:
        text = decode(data, path)
        if path.suffix.lower() not in (".csv", ".tsv") and not _has_header(text):
            return _checked(list(_plain_list(text, path, faults)), headed=False)
        table = text_table(text, path)
    header, columns = _layout(table)
    rows = [
        (origin, [*row["label"].split("|"), *row["spellings"].split("|")], row["code"])
        for origin, row in table.records(header, columns, faults)
    ]
    return _checked(rows, headed=header >= 0)


def _checked(rows: list[Row], headed: bool) -> list[Row]:
    """Return the rows, after warning of lost leading zeros and of a first row like a title."""
    _warn_of_lost_zeros([(origin, code.strip()) for origin, _, code in rows])
    if not headed and rows and not rows[0][2].strip() and rows[-1][2].strip():
        origin, names, _ = rows[0]
        _log.warning("%s: %r has no code; it counts as a name, not a title", origin, names[0])
    return rows


def _has_header(text: str) -> bool:
    """Return whether the text has a header row that names a label column.

    A synonym alone on its line, such as "name" or "الاسم", does not count: it may be a word of the
    list.
    """
    rows = (re.split("[,;\t]", line.replace('"', "")) for line in text[:5000].splitlines())
    return any(
        "label" in columns_of(r) and (r[1:] or r[0].strip().lower() == "label") for r in rows
    )


def _plain_list(text: str, path: Path, faults: Faults) -> Iterator[Row]:
    """Yield the entries of a file whose lines are `label[|spelling...][<tab>code]`."""
    for number, line in enumerate(re.split("\r\n|[\r\n\x85\u2028]", text), 1):
        if line.lstrip().startswith("# "):
            continue
        names, _, code = _QUOTED.sub(lambda cell: cell[1].replace('""', '"'), line).partition("\t")
        if names.count('"') % 2:
            faults.add(f"{path}:{number}: has a stray quote")
        elif "\t" in code.strip() or "," in names or ";" in names:
            faults.add(
                f"{path}:{number}: looks like a table; a line is a label, other spellings after "
                "'|', and a code after a tab; a table needs a header or the name *.csv"
            )
        elif normalise_label(line):
            yield f"{path}:{number}", names.split("|"), code


def _layout(table: Table) -> tuple[int, list[str]]:
    """Return the index of the header row (-1 if there is none) and the name of each column.

    Without a recognised header, a single column is taken as labels, and two as labels and codes.
    """
    rows = [row for _, row in table.rows]
    filled = [[i for i, cell in enumerate(row) if cell] for row in rows]
    used = sorted({i for each in filled if len(each) > 1 for i in each})
    header = table.header(("label",))
    if header is not None and used and len(filled[header]) == 1:  # may be a title, not a header
        below = Table(table.path, table.rows[header + 1 :], table.is_text).header(("label",))
        header = header if below is None else header + 1 + below
    if header is not None:
        return header, columns_of(rows[header])
    columns = [""] * max(map(len, rows), default=0)
    if (
        rows
        and not used
        and len({each[0] for each in filled}) == 1
        and not any(columns_of(rows[0]))
    ):
        _log.warning(
            "%s: has no header such as 'label', so its first row, %r, counts as a name",
            *(table.path, rows[0][filled[0][0]]),
        )
        columns[filled[0][0]] = "label"
        return -1, columns
    if len(used) == 2:  # names and codes, under any header or none
        first = next(i for i, each in enumerate(filled) if len(each) == 2)
        pairs = [row for row, each in zip(rows, filled, strict=True) if len(each) == 2]
        coded = [i for i in used if all(_CODE.fullmatch(row[i]) for row in pairs[1:] or pairs)]
        if len(coded) == 1:
            for i in used:
                columns[i] = "code" if i in coded else "label"
            header = -1 if _CODE.fullmatch(rows[first][coded[0]]) else first
            if header >= 0:
                _log.info("%s: the names begin after line %d", table.path, table.rows[header][0])
            return header, columns
    if not rows:
        return -1, []
    raise table.lacking(("label",))


def _warn_of_lost_zeros(codes: list[tuple[str, str]]) -> None:
    """Warn if a few numeric codes are shorter than the rest, as when leading zeros were dropped."""
    numbers = [(origin, code) for origin, code in codes if code.isdecimal()]
    for usual, count in Counter(len(code) for _, code in numbers).most_common(1):
        short = [(origin, code) for origin, code in numbers if len(code) < usual]
        if short and usual >= 4 and count > len(short):
            _log.warning(
                "%s: the code %r is shorter than most, as are %d more; if a spreadsheet dropped "
                "leading zeros, format the column as text",
                *(*short[0], len(short) - 1),
            )
