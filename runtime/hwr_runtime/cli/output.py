"""The ways in which hwr-recognize prints a result."""

import csv
import io
import json
import re

from hwr_runtime.cli.console import printable
from hwr_runtime.results import Candidate, Result
from hwr_runtime.text.labels import repaired

_COLUMNS = ("image", "page", "label", "code", "confidence", "accepted", "error")
# A spreadsheet would run the first as a formula, and drop digits of the others.
_MISTAKEN = re.compile(r"\s*[=+\-@]|0\d+$|\d{12,}$")


def as_text(image: str, result: Result, listed: bool) -> str:
    name = printable(image) + (f" (page {result.page})" if result.page else "")
    verdict = "accepted" if result.accepted else "rejected"
    fields = [name, result.label or "(blank)", f"{result.confidence:.3f}", verdict, result.code]
    lines = ["\t".join(filter(None, fields))]
    if listed:
        for rank, candidate in enumerate(result.candidates, 1):
            lines.append(f"  {rank}. {candidate.score:.4f}  {candidate.label}")
    return "\n".join(lines) + "\n"


def as_json(image: str, result: Result) -> str:
    fields: dict[str, object] = {"image": image} | ({"page": result.page} if result.page else {})
    if result.error:
        fields["error"] = result.error
    else:
        fields |= {
            **_identity(result),
            "confidence": round(result.confidence, 6),
            "accepted": result.accepted,
            "calibration": result.calibration,
            "model": result.model,
            "candidates": [
                _identity(each) | {"score": round(each.score, 6)} for each in result.candidates
            ],
        }
    return repaired(json.dumps(fields, ensure_ascii=False)) + "\n"


def csv_header(listed: int) -> str:
    """With the byte-order mark by which Excel knows UTF-8."""
    more = [f"{name}_{rank}" for rank in range(1, listed + 1) for name in ("label", "score")]
    return "\ufeff" + _csv_line([*_COLUMNS, *more])


def as_csv(image: str, result: Result, listed: int) -> str:
    confidence = "" if result.error else f"{result.confidence:.4f}"
    row = [_text(image), result.page, _text(result.label), _text(result.code), confidence]
    row += [str(result.accepted).lower(), _text(result.error)]
    for each in result.candidates[:listed]:
        row += [_text(each.label), f"{each.score:.4f}"]
    return _csv_line([*row, *[""] * (len(_COLUMNS) + 2 * listed - len(row))])


def _identity(answer: Result | Candidate) -> dict[str, object]:
    given = {"code": answer.code, "spellings": answer.spellings}
    return {"label": answer.label} | {key: value for key, value in given.items() if value}


def _text(cell: str | None) -> str:
    """Also after a semicolon, where a spreadsheet that expects those would start a cell."""
    text = re.sub(r";(?=[\s\"]*[=+\-@])", ";'", printable(cell or ""))
    return f"'{text}" if _MISTAKEN.match(text) else text


def _csv_line(cells: list[object]) -> str:
    csv.writer(line := io.StringIO()).writerow(cells)
    return line.getvalue()
