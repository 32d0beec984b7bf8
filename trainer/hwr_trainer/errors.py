"""The errors that the trainer raises for bad input, one for each kind of file at fault."""

from hwr_runtime.errors import HwrError


class DataError(HwrError):
    """Training or test data cannot be used. The message has one line for each fault."""


class RecipeError(HwrError):
    """A recipe is unknown or invalid."""


class ModelError(HwrError):
    """A model folder is missing, damaged, too new or in use."""
