"""Finds the header of a lexicon's table, and its columns of names and codes."""

import logging
import re

from hwr_runtime.text.labels import normalise_label
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets.tables import TITLE_ROWS, Table, columns_of
from hwr_trainer.errors import DataError

_CODE = re.compile(r'[=\'"A-Za-z -]{0,5}\d[\dA-Za-z" -]*')
_FLAGS = {"label": "--name-column", "code": "--code-column"}
_ADVICE = "choose by heading or number with --name-column and --code-column"

_log = logging.getLogger("hwr")


def layout_of(table: Table, names: str | None, codes: str | None) -> tuple[int, list[str]]:
    """Return the index of the header row (-1 if there is none) and the name of each column.

    `names` and `codes` are the user's choice of columns. Raises DataError.
    """
    if not table.rows:
        return -1, []
    if names is None:
        header, columns = _guessed(table)
    else:
        header = _header_for(table, names, codes)
        columns = columns_of(table.rows[header][1]) if header >= 0 else [""] * _width(table)
        columns = _assigned(columns, _place(table, header, names, "label"), "label")
    if codes is not None:
        columns = _assigned(columns, _place(table, header, codes, "code"), "code")
        if "label" not in columns:
            raise _error(table, header, "cannot have its names and its codes in one column")
    for name in _FLAGS:
        if columns.count(name) > 1:
            raise _error(table, header, f"has more than one {name!r} column")
    if "code" not in columns:
        _warn_of_unused_codes(table, header)
    return header, columns


def _header_for(table: Table, names: str, codes: str | None) -> int:
    """Return the header row that the user's choice of columns implies, or -1."""
    rows = [row for _, row in table.rows[:TITLE_ROWS]]
    filled = [sum(map(bool, row)) for row in rows]
    for heading in (x for x in (names, codes) if x and not x.isdecimal()):
        if found := [i for i, row in enumerate(rows) if _plain(heading) in map(_plain, row)]:
            return max(found, key=filled.__getitem__)  # a title may repeat a heading
    # With numbers alone, titles show by filling one cell. A header shows by having no digit above
    # codes that have some, or no Arabic above Arabic names.
    place = _place(table, -1, names, "label")
    start = next((i for i, count in enumerate(filled) if count > 1), 0)
    first, second = ([*row, *[""] * _width(table)] for row in [*rows[start:], rows[start]][:2])
    is_header = is_arabic(second[place]) and not is_arabic(first[place])
    if codes is not None:
        above, below = (row[_place(table, -1, codes, "code")] for row in (first, second))
        is_header |= bool(above and re.search(r"\d", below) and not re.search(r"\d", above))
    if is_header or columns_of([first[place]])[0]:
        _log.info("%s: the names begin after line %d", table.path, table.rows[start][0])
        return start
    _warn_of_first_row(table, next(filter(None, [*rows[0][place:], *rows[0]])))
    return -1


def _place(table: Table, header: int, wanted: str, role: str) -> int:
    """Return the index of a column that is given by its heading, or by its number from 1."""
    headings = [*map(_plain, table.rows[header][1])] if header >= 0 else []
    if headings.count(_plain(wanted)) == 1:
        return headings.index(_plain(wanted))
    if wanted.isdecimal() and len(wanted) < 6 and 1 <= int(wanted) <= _width(table):
        return int(wanted) - 1
    count = "more than one" if _plain(wanted) in headings else "no"
    raise _error(table, header, f"has {count} column {wanted!r} for {_FLAGS[role]}")


def _assigned(columns: list[str], place: int, role: str) -> list[str]:
    """Give one column a role, and take that role from any other."""
    columns = columns + [""] * (place + 1 - len(columns))
    return [role if i == place else "" if x == role else x for i, x in enumerate(columns)]


def _guessed(table: Table) -> tuple[int, list[str]]:
    """Find the header and the columns by their headings.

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
    if not used and len({each[0] for each in filled}) == 1 and not any(columns_of(rows[0])):
        _warn_of_first_row(table, rows[0][filled[0][0]])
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
    raise _error(table, -1, "has no 'label' column")


def _error(table: Table, header: int, cause: str) -> DataError:
    """Build an error that lists all the columns. With no header, the fullest row stands for one."""
    rows = [row for _, row in table.rows[:TITLE_ROWS]]
    row = rows[header] if header >= 0 else max(rows, key=lambda row: sum(map(bool, row)))
    listed = ", ".join(f"{number} {cell[:40]!r}" for number, cell in enumerate(row, 1))
    return DataError(f"{table.path}: {cause}; its columns are {listed}; {_ADVICE}")


def _warn_of_first_row(table: Table, name: str) -> None:
    message = "%s: has no header such as 'label', so its first row, %r, counts as a name"
    _log.warning(message, table.path, name)


def _warn_of_unused_codes(table: Table, header: int) -> None:
    """Warn of columns that look like postcodes, when the table is read without any codes."""
    rows = [row for _, row in table.rows[header + 1 :][:TITLE_ROWS]]
    columns = ([row[i] for row in rows if row[i:] and row[i]] for i in range(_width(table)))
    if found := [
        repr(table.rows[header][1][i]) if header >= 0 and table.rows[header][1][i:] else str(i + 1)
        for i, cells in enumerate(columns)
        if cells and all(len(cell) >= 4 and cell.isdecimal() for cell in cells)
    ]:
        message = "%s: is read without codes; if they are in column %s, give --code-column"
        _log.warning(message, table.path, " or ".join(found))


def _width(table: Table) -> int:
    return max(len(row) for _, row in table.rows)


def _plain(heading: str) -> str:
    return normalise_label(heading).lower()
