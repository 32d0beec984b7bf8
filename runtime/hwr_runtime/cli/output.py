"""Formats the results of `hwr-recognize` as text, JSON or CSV."""

import csv
import io
import json
import re

from hwr_runtime.cli.console import printable
from hwr_runtime.results import Candidate, Result
from hwr_runtime.text.labels import repaired

_COLUMNS = ("image", "page", "label", "code", "confidence", "accepted", "error")
_OF_FORM = ("reason", "codes")
# Cells that a spreadsheet would run as a formula, or drop leading zeros or trailing digits from.
_MISREAD_BY_SPREADSHEETS = re.compile(r"\s*[=+\-@]|0\d+$|\d{12,}$")


def as_text(image: str, result: Result, listed: bool) -> str:
    """Format a result as one tab-separated line, followed by its candidates if `listed`."""
    name = printable(image) + (f" (page {result.page})" if result.page else "")
    verdict = "accepted" if result.accepted else "rejected"
    label = result.label or f"({result.reason})"
    fields = [name, label, f"{result.confidence:.3f}", verdict, result.code]
    lines = ["\t".join(filter(None, fields))]
    if result.rotation is not None:  # in the sixth column, whether or not there is a code
        lines[0] += "\t" * (1 if result.code else 2) + f"{result.rotation}°"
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
    optional = {"reason": result.reason, "text": result.text, "box": result.box, "fields": fields}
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


def csv_header(listed: int, rotate: bool = False, of_form: bool = False) -> str:
    """Return the header row, with columns for `listed` candidates. A field or a page has two more.

    It starts with the byte-order mark that Excel needs to recognise UTF-8.
    """
    more = [f"{name}_{rank}" for rank in range(1, listed + 1) for name in ("label", "score")]
    return "\ufeff" + _csv_line([*_COLUMNS, *more, *_OF_FORM * of_form, *["rotation"] * rotate])


def as_csv(
    image: str, result: Result, listed: int, rotate: bool = False, of_form: bool = False
) -> str:
    """Format a result as one CSV row, under `csv_header` of the same arguments."""
    confidence = "" if result.error else f"{result.confidence:.4f}"
    row = [_text(image), result.page, _text(result.label), _text(result.code), confidence]
    row += [str(result.accepted).lower(), _text(result.error)]
    for each in result.candidates[:listed]:
        row += [_text(each.label), f"{each.score:.4f}"]
    row += [""] * (len(_COLUMNS) + 2 * listed - len(row))
    row += [result.reason, _text(" ".join(result.codes))] * of_form
    return _csv_line([*row, *[result.rotation] * rotate])


def _identity(answer: Result | Candidate) -> dict[str, object]:
    given = {"code": answer.code, "codes": answer.codes, "spellings": answer.spellings}
    return {"label": answer.label} | {key: value for key, value in given.items() if value}


def _text(cell: str | None) -> str:
    """Escape a cell with an apostrophe where a spreadsheet would not take it as plain text.

    A formula after a semicolon is escaped too, since some spreadsheets start a new cell there.
    """
    text = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", printable(cell or ""))
    return f"'{text}" if _MISREAD_BY_SPREADSHEETS.match(text) else text


def _csv_line(cells: list[object]) -> str:
    csv.writer(line := io.StringIO()).writerow(cells)
    return line.getvalue()
