"""Finds and parses the TOML file of a recipe or a form."""

import os
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from hwr_runtime._internal.schema import parse
from hwr_runtime.errors import reason
from hwr_trainer.datasets.tables.text import decode, read_bytes
from hwr_trainer.errors import DataError, RecipeError

T = TypeVar("T")


def names_in(folder: Path) -> list[str]:
    return sorted(path.stem for path in folder.glob("*.toml"))


def find_toml(name: str | os.PathLike[str], built_in: Path, what: str) -> Path:
    """Return the built-in file of that name, or else the user's. Raises RecipeError."""
    path = built_in / f"{name}.toml" if name in names_in(built_in) else Path(name)
    if not os.path.lexists(path):
        names = ", ".join(names_in(built_in))
        raise RecipeError(f"{name}: no such file; the built-in {what} are: {names}")
    return path


def read_toml(cls: type[T], path: Path, name: str) -> T:
    """Parse a file into a dataclass. Raises RecipeError, which calls the file `name`."""
    return parsed_table(cls, toml_table(path, name), name)


def toml_table(path: Path, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(read_bytes(path), path))
    except DataError as error:
        raise RecipeError(str(error)) from error
    except (ValueError, RecursionError) as error:
        raise RecipeError(f"{name}: {reason(error)}") from error


def parsed_table(cls: type[T], table: dict[str, Any], name: str) -> T:
    try:
        return parse(cls, table)
    except (ValueError, RecursionError) as error:
        raise RecipeError(f"{name}: {reason(error)}") from error
