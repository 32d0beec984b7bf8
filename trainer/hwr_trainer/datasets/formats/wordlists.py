"""Reads the rows of a lexicon file: a plain list, a CSV table or an .xlsx sheet."""

import logging
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import NamedTuple

from hwr_runtime.text.labels import normalise_label
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.formats.lexicon_columns import layout_of
from hwr_trainer.datasets.tables import columns_of, sheet_table, text_table
from hwr_trainer.datasets.tables.text import decode, read_bytes
from hwr_trainer.datasets.tables.workbooks import is_workbook


class Row(NamedTuple):
    """One entry of a lexicon."""

    origin: str
    """Its `file:line`."""
    names: list[str]
    """Its label, followed by its other spellings."""
    code: str
    region: tuple[str, ...] = ("",)
    """Its province's name, followed by that one's other spellings."""


_QUOTED = re.compile(r'(?<![^\t])"((?:[^"]|"")*)"(?![^\t])')
_HEADING = re.compile(
    r"\b((ال)?(قائم[ةه]|لائح[ةه]|جدول|[أا]سماء|اسم|مدن|بلديات|ولايات|محافظات|معتمديات|كلمات|دليل|جمهوري[ةه]|ترقيم|رموز)"
    r"|list|liste|names?|noms?|towns|cities|villes|communes|words|lexicon)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand|sub|sous)[ -]?)?(totals?|totaux|sum|somme|(ال)?(مجموع|[إا]جمال[يى]|جمل[ةه]))"
    r"( (g[ée]n[ée]ral|(ال)?(عام|كلي)|(of|des?) .+|ال(بلديات|ولايات|مدن)))?[\d\s:=().,]*",
    re.IGNORECASE,
)
_RARE = 0.005  # a sign of a title counts if no larger a share of the other rows has it

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class LexiconTable:
    """A lexicon's file, with the columns to read where its headers do not say.

    A column is given by its heading, or by its number from 1.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    name_column: str | int | None = None
    code_column: str | int | None = None


def read_rows(file: LexiconTable, faults: Faults) -> list[Row]:
    """Return the entries of a lexicon file. Unusable rows are added to `faults`."""
    path = Path(file.path)
    names, codes = (None if x is None else str(x) for x in (file.name_column, file.code_column))
    if is_workbook(data := read_bytes(path), path):
        table = sheet_table(data, path)
    else:
        text = decode(data, path)
        is_table = path.suffix.lower() in (".csv", ".tsv") or (names, codes) != (None, None)
        if not is_table and not _has_header(text):
            return _checked(list(_plain_list(text, path, faults)), headed=False)
        table = text_table(text, path)
    header, columns = layout_of(table, names, codes)
    rows = [
        Row(
            origin,
            _spelt(row, "label", "spellings"),
            row["code"],
            tuple(_spelt(row, "region", "region_spellings")),
        )
        for origin, row in table.records(header, columns, faults)
    ]
    return _checked(rows, headed=header >= 0)


def _spelt(row: Mapping[str, str], *columns: str) -> list[str]:
    return [text for column in columns for text in row[column].split("|")]


def _checked(rows: list[Row], headed: bool) -> list[Row]:
    """Return the rows, after warning of lost leading zeros, and of rows like titles or totals."""
    has_codes = any(row.code.strip() for row in rows)  # a list of words may well hold this one
    for origin, names, *_ in rows if has_codes else rows[-1:]:
        if _TOTAL.fullmatch(normalise_label(names[0])):
            _log.warning("%s: %r is worded like a total; it counts as a name", origin, names[0])
    _warn_of_lost_zeros([(row.origin, row.code.strip()) for row in rows])
    if not headed and len(rows) > 1 and (sign := _sign_of_a_title(rows[0], rows[1:])):
        origin, names, *_ = rows[0]
        _log.warning("%s: %r %s; it counts as a name, not a title", origin, names[0], sign)
    return rows


def _sign_of_a_title(first: Row, rest: list[Row]) -> str | None:
    """Say how the first row is unlike the rest, if it is."""
    title, *labels = (normalise_label(row.names[0]) for row in (first, *rest))
    if not first.code.strip() and rest[-1].code.strip():
        return "has no code"
    signs: dict[str, Callable[[str], object]] = {
        "is in another script than the rest": lambda x: is_arabic(x) == is_arabic(title),
        "ends with a colon": lambda x: x.endswith(":"),
        "is worded like a heading": _HEADING.search,
        "has a year or a count": lambda x: re.search(r"\d{4}|\(\d+\)", x),
        "is much longer than the rest": lambda x: len(x.split()) + 1 >= len(title.split()),
    }
    for sign, has_it in signs.items():
        if has_it(title) and sum(map(bool, map(has_it, labels))) <= _RARE * len(labels):
            return sign
    return None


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
            yield Row(f"{path}:{number}", names.split("|"), code)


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
