"""Reads handwritten words with an exported bundle. The names below are the public API."""

from hwr_runtime.errors import BundleError, FieldError, HwrError, ImageError, LabelError
from hwr_runtime.recognizer import Recognizer
from hwr_runtime.results import Candidate, Result
from hwr_runtime.version import __version__

__all__ = [
    "BundleError",
    "Candidate",
    "FieldError",
    "HwrError",
    "ImageError",
    "LabelError",
    "Recognizer",
    "Result",
    "__version__",
]
