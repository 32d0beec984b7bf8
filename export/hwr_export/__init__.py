"""Turns a model folder into a bundle. The names below are the public API.

They are imported on first use, so that `hwr-export` can start even if the `train` extra is not
installed, and say that it is needed.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from hwr_export.exporting import Contents, ExportError, export

__all__ = ["Contents", "ExportError", "export"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module(f"{__name__}.exporting"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
