"""The error that the exporter raises."""

from hwr_runtime.errors import HwrError


class ExportError(HwrError):
    """A graph is invalid or disagrees with the trainer. Nothing was written."""
