"""The line networks and the language models that a form's fields can name."""

import os
from functools import cache

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.ctc.network import LineGraph
from hwr_trainer.datasets import PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.network.files import is_named, read_asset, read_network
from hwr_trainer.network.lines import SHIPPED_LINES
from hwr_trainer.network.lines.language import SHIPPED_LANGUAGES, joined

OLD_NETWORK = "0.2.0"
"""The name of that release's line network, which its calibrations are for."""


@cache
def language_file(language: str | None) -> bytes:
    """Return one shipped language model, or for None both."""
    files = {name: read_asset(path) for name, path in SHIPPED_LANGUAGES.items()}
    return files[language] if language else joined(*files.values())


def line_network(name: PathLike) -> bytes:
    """Return a line network's file, by its name or its path. Raises RecipeError."""
    return _named_line_network(str(name)) if is_named(name) else _checked(os.fspath(name))


@cache
def _named_line_network(name: str) -> bytes:
    return _checked(name)


def _checked(name: str) -> bytes:
    data: bytes = read_network(name, SHIPPED_LINES).SerializeToString()
    try:
        LineGraph(data)
    except (GraphError, SchemaError) as error:
        raise RecipeError(f"{name}: {error}") from error
    return data
