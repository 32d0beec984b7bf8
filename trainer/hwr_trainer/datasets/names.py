"""Validates and normalises labels, spellings and codes."""

import re

from hwr_runtime._internal.limits import MAX_LABEL
from hwr_runtime.text.labels import normalise_label
from hwr_trainer.datasets.direction import VISUAL_ORDER, is_shaped_backwards
from hwr_trainer.errors import DataError

_FAULTS = {
    "[\ud800-\udfff]": "is not valid UTF-8",
    "[\0-\x1f\x7f-\x9f]": "has a control character",
    "\ufffd|\\?\\?": "lost its letters when some program saved it; save the original as UTF-8",
}


def checked_label(text: str, origin: str, what: str = "label") -> str:
    """Return the text in its normalised form, or raise DataError if it cannot be a label.

    `origin` (where the text is listed) and `what` (its role) are for the message.
    """
    if not isinstance(text, str):
        raise DataError(f"{origin}: the {what} must be text, not {text!r}")
    if not (label := normalise_label(text)):
        raise DataError(f"{origin}: {what} is empty")
    if len(label) > MAX_LABEL:
        raise DataError(f"{origin}: the {what} is over the limit of {MAX_LABEL} characters")
    if is_shaped_backwards(text):
        raise DataError(f"{origin}: the {what} {label!r} {VISUAL_ORDER}")
    for pattern, fault in _FAULTS.items():
        if re.search(pattern, label):
            raise DataError(f"{origin}: the {what} {label!r} {fault}")
    return label


def checked_code(code: str | None, origin: str) -> str | None:
    """Return the code in its normalised form, or None if it is missing or blank."""
    if code is None or (isinstance(code, str) and not normalise_label(code)):
        return None
    return checked_label(code, origin, "code")
