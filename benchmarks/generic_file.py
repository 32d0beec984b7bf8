"""Rewrites tables of forms/generic/fused.toml, the generic fusion and calibrations."""

import json
import tomllib
from pathlib import Path
from typing import Any

from filelock import FileLock

from hwr_runtime._internal.files import write_atomically
from hwr_trainer.forms import generic

PATH = Path(generic.__file__).with_name("fused.toml")
_HEADING = """\
# The default members of each kind of field, with their fusion and calibration; then the
# calibrations of the shipped network alone, of each kind of document in both ways, and an address's
# further ones. The members, each `sure_lead`, the fusion of `text` and all of `code-line` are
# chosen. benchmarks/tune_fields.py fits the rest.
"""


def update(kind: str, changes: dict[str, Any]) -> None:
    """Change some keys of one kind's table. Later forms in this process get the new values."""
    with FileLock(PATH.with_name(".lock")):
        tables = tomllib.loads(PATH.read_text(encoding="utf-8"))
        tables[kind] |= changes
        text = "".join(f"\n[{name}]\n{_lines(table)}" for name, table in tables.items())
        write_atomically(PATH, (_HEADING + text).encode())
    PATH.with_name(".lock").unlink(missing_ok=True)
    generic.tables.cache_clear()


def _lines(table: dict[str, Any], prefix: str = "") -> str:
    lines = []
    for key, value in table.items():
        if key == "members":
            lines.append("members = [\n" + "".join(f"    {_inline(x)},\n" for x in value) + "]\n")
        elif key == "confidence":
            lines.append(_lines(value, "confidence."))
        else:
            lines.append(f"{prefix}{key} = {_inline(value)}\n")
    return "".join(lines)


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(x)}" for key, x in value.items()) + " }"
    return json.dumps(value)
