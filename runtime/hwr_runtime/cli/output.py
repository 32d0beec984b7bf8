"""Formats the results of `hwr-recognize` as text, JSON or CSV."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from hwr_runtime.cli.console import printable
from hwr_runtime.fields.kinds import CodeLineField, NameField
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.results import Candidate, Result
from hwr_runtime.text.labels import repaired

FieldColumns: TypeAlias = Sequence[tuple[str, str]]
"""For each further column, a field's name, or none for the document, and a key of its result."""

_COLUMNS = ("image", "page", "label", "code", "confidence", "accepted", "error")
_OF_FORM = ("reason", "codes")
# Cells that a spreadsheet would run as a formula, or drop leading zeros or trailing digits from.
_MISREAD_BY_SPREADSHEETS = re.compile(r"\s*[=+\-@]|0\d+$|\d{12,}$")


def as_text(image: str, result: Result, listed: bool, reason: bool = False) -> str:
    """Format a result as one tab-separated line, followed by its candidates if `listed`.

    With `reason`, the line always has its column for the code, and ends with one for the reason.
    """
    name = printable(image) + (f" (page {result.page})" if result.page else "")
    verdict = "accepted" if result.accepted else "rejected"
    label = result.label or f"({result.reason})"
    more = [] if result.rotation is None else [f"{result.rotation}°"]
    more += [result.reason or ""] * reason
    code = [result.code or ""] if result.code or more else []
    lines = ["\t".join([name, label, f"{result.confidence:.3f}", verdict, *code, *more])]
    if listed:
        for rank, candidate in enumerate(result.candidates, 1):
            lines.append(f"  {rank}. {candidate.score:.4f}  {candidate.label}")
    return "\n".join(lines) + "\n"


def as_json(image: str, result: Result) -> str:
    """Format a result as one line of JSON."""
    fields: dict[str, object] = {"image": image} | ({"page": result.page} if result.page else {})
    fields |= {"error": result.error} if result.error else answer_of(result)
    return repaired(json.dumps(fields, ensure_ascii=False)) + "\n"


def answer_of(result: Result) -> dict[str, object]:
    """Return a result's keys in JSON."""
    fields = {name: answer_of(each) for name, each in result.fields.items()}
    optional = {
        "reason": result.reason,
        "text": result.text,
        "box": result.box,
        "fields": fields,
        "parts": result.parts,
        "region": result.region,
    }
    return {
        **_identity(result),
        "confidence": round(result.confidence, 6),
        "accepted": result.accepted,
        "calibration": result.calibration,
        "model": result.model,
        "candidates": [_identity(x) | {"score": round(x.score, 6)} for x in result.candidates],
        **{key: value for key, value in optional.items() if value},
        **({} if result.rotation is None else {"rotation": result.rotation}),
    }


def csv_header(
    listed: int,
    rotate: bool = False,
    of_form: bool = False,
    reason: bool = False,
    fields: FieldColumns = (),
) -> str:
    """Return the header row, with columns for `listed` candidates. A field or a page has two more.

    It starts with the byte-order mark that Excel needs to recognise UTF-8.
    """
    more = [f"{name}_{rank}" for rank in range(1, listed + 1) for name in ("label", "score")]
    last = ["rotation"] * rotate + ["reason"] * (reason and not of_form)
    last += [f"{name}.{key}".removeprefix(".") for name, key in fields]
    return "\ufeff" + csv_line([*_COLUMNS, *more, *_OF_FORM * of_form, *last])


def as_csv(
    image: str,
    result: Result,
    listed: int,
    rotate: bool = False,
    of_form: bool = False,
    reason: bool = False,
    fields: FieldColumns = (),
) -> str:
    """Format a result as one CSV row, under `csv_header` of the same arguments."""
    confidence = "" if result.error else f"{result.confidence:.4f}"
    row = [
        text_cell(image),
        result.page,
        text_cell(result.label),
        text_cell(result.code),
        confidence,
    ]
    row += [str(result.accepted).lower(), text_cell(result.error)]
    for each in result.candidates[:listed]:
        row += [text_cell(each.label), f"{each.score:.4f}"]
    row += [""] * (len(_COLUMNS) + 2 * listed - len(row))
    row += [result.reason, text_cell(" ".join(result.codes))] * of_form
    row += [*[result.rotation] * rotate, *[result.reason] * (reason and not of_form)]
    return csv_line(
        [*row, *(_cell(result.fields.get(name) if name else result, key) for name, key in fields)]
    )


def field_columns(fields: Mapping[str, FieldReader]) -> FieldColumns:
    """Return the columns of a form's fields. A code line has one for each part too."""
    parts = {
        x: own.field.parts for x, own in fields.items() if isinstance(own.field, CodeLineField)
    }
    keys = {x: ["label", "reason", *(f"parts.{y}" for y in parts.get(x, ()))] for x in fields}
    columns = [(name, key) for name, own in keys.items() for key in own]
    return [("", "region")] * any(isinstance(x.field, NameField) for x in fields.values()) + columns


def _cell(field: Result | None, key: str) -> str:
    if field is None:
        return ""
    parts = {f"parts.{name}": digits for name, digits in (field.parts or {}).items()}
    return text_cell(
        {"label": field.label, "reason": field.reason, "region": field.region, **parts}.get(key)
    )


def _identity(answer: Result | Candidate) -> dict[str, object]:
    given = {"code": answer.code, "codes": answer.codes, "spellings": answer.spellings}
    return {"label": answer.label} | {key: value for key, value in given.items() if value}


def text_cell(cell: str | None) -> str:
    """Escape a cell with an apostrophe where a spreadsheet would not take it as plain text.

    A formula after a semicolon is escaped too, since some spreadsheets start a new cell there.
    """
    text = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", printable(cell or ""))
    return f"'{text}" if _MISREAD_BY_SPREADSHEETS.match(text) else text


def csv_line(cells: list[object]) -> str:
    csv.writer(line := io.StringIO()).writerow(cells)
    return line.getvalue()
