"""Reads a manifest: a table with the columns `image,label[,writer][,code][,style][,page]`,
and for cheques `expected`.

Image paths are relative to the manifest's folder.
"""

import os
import unicodedata
from collections.abc import Callable
from functools import cache
from pathlib import Path

from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.datasets.tables import columns_of, read_table
from hwr_trainer.errors import DataError

_REQUIRED = ("label", "image")


def read_manifest(path: Path, faults: Faults) -> list[Sample]:
    """List the samples of a CSV or .xlsx manifest. Unusable rows are added to `faults`."""
    table, samples, listing = read_table(path), [], cache(_listing)
    if (header := table.header(_REQUIRED)) is None:
        raise table.lacking(_REQUIRED)
    for origin, row in table.records(header, columns_of(table.rows[header][1]), faults):
        with faults.noted():
            if not row["image"]:
                raise DataError(f"{origin}: image is empty")
            if row["page"] and not (row["page"].isdecimal() and len(row["page"]) < 9):
                raise DataError(f"{origin}: page must be a number from 1, not {row['page']!r}")
            samples.append(
                Sample(
                    _located(path.parent, row["image"].replace("\\", "/"), listing),
                    row["label"],
                    row["writer"],
                    origin=origin,
                    code=row["code"] or None,
                    style=row["style"],
                    page=int(row["page"]) if row["page"] else None,
                    expected=row["expected"] or None,
                )
            )
    return samples


def _located(folder: Path, name: str, listing: Callable[[Path], dict[str, list[str]]]) -> Path:
    """Find a listed file, ignoring case and Unicode form if there is no exact match.

    Windows and macOS ignore those differences, so a manifest written there may not match exactly.
    """
    if os.path.exists(folder / name):  # noqa: PTH110  (Path.exists raises on an overlong name)
        return folder / name
    found = folder
    for part in Path(name).parts:
        alike = listing(found).get(_key(part), [])
        found /= alike[0] if len(alike) == 1 else part
    return found if os.path.exists(found) else folder / name  # noqa: PTH110


def _listing(folder: Path) -> dict[str, list[str]]:
    """Return the names in a folder, grouped by `_key`."""
    names: dict[str, list[str]] = {}
    try:
        for path in folder.iterdir():
            names.setdefault(_key(path.name), []).append(path.name)
    except (OSError, ValueError):
        return {}
    return names


def _key(name: str) -> str:
    """Fold away a file name's case, Unicode form and invisible characters."""
    visible = (char for char in name if unicodedata.category(char) != "Cf")
    return unicodedata.normalize("NFKC", "".join(visible)).casefold()
