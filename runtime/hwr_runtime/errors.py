"""The exceptions for expected failures: one base class, and a subclass for each remedy.

A message is one line that names the file and the cause.
"""


class HwrError(Exception):
    """The base class of every error that bad input can cause."""


class ImageError(HwrError):
    """One image cannot be read. Other images are unaffected."""


class BundleError(HwrError):
    """A bundle is missing, damaged or too new. Replace it, or upgrade the runtime."""


class LabelError(HwrError, ValueError):
    """A label given by the caller is not in the lexicon."""


class FieldError(HwrError, ValueError):
    """The model has no such field or document as the caller named, or reads nothing but fields."""


class QueueError(HwrError):
    """A review queue is missing, damaged or cannot be written. Reading never raises it."""


def reason(error: BaseException) -> str:
    """Return the cause of a library or system error, on one line and without the file name."""
    text = error.strerror if isinstance(error, OSError) and error.strerror else str(error)
    text = " ".join(text.split()) or type(error).__name__
    return text[0].lower() + text[1:] if text[1:2].islower() else text
