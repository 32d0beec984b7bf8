"""The values that a recogniser returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Reason = Literal[
    "abroad",
    "ambiguous",
    "blank",
    "clipped",
    "crossed-out",
    "implausible-date",
    "incomplete",
    "mismatch",
    "no-addressee",
    "no-code-line",
    "no-date",
    "no-name",
    "no-signature",
    "not-a-date",
    "not-a-number",
    "not-an-amount",
    "other-numerals",
    "other-paper",
    "over-ceiling",
    "several-items",
    "timeout",
    "unexpected",
    "unsure",
    "wrong-key",
    "wrong-length",
]
"""Why an answer was not accepted."""


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One label of the lexicon or one value of a field, with its score for an image."""

    label: str
    score: float
    """From 0 to 1. It ranks the candidates, and is not calibrated as `Result.confidence` is."""
    code: str | None = None
    """The user's own code for the label, such as a postcode. None if places share it."""
    codes: tuple[str, ...] = ()
    """All the known codes of a name that several places share. Empty for any other."""
    spellings: tuple[str, ...] = ()
    """The label's spellings in the lexicon. Empty if the label itself is the only one."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """The answer for one image or page. Its codes and spellings are the best candidate's."""

    label: str | None = None
    """The best candidate, even if it is not accepted. None if there is none, as for a blank."""
    code: str | None = None
    codes: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()
    confidence: float = 0.0
    """The estimated probability that the label is right."""
    accepted: bool = False
    """Whether the confidence is high enough for the error rate that the model was calibrated to."""
    calibration: str | None = None
    """The data that the confidence was calibrated on: "generic", "out-of-fold" or "scans"."""
    candidates: tuple[Candidate, ...] = ()
    """The highest-scoring labels, best first."""
    model: str | None = None
    """The id of the model that answered."""
    page: int | None = None
    """The page number, from 1. None unless the file has several pages."""
    error: str | None = None
    """Why the image could not be read, from the methods that do not raise ImageError."""
    reason: Reason | None = None
    """Why the answer was not accepted. None if it was, or if there is an `error`."""
    text: str | None = None
    """What seems to be written in a field, where that differs from `label`."""
    box: tuple[int, int, int, int] | None = None
    """Where a field's writing is: left, top, right and bottom, in the upright image's pixels."""
    fields: Mapping[str, "Result"] = field(default_factory=dict, hash=False)
    """Of a document: each field's own result, by its name in the form."""
    rotation: int | None = None
    """With `rotate`: the degrees by which the image was turned anticlockwise to be read."""
    parts: Mapping[str, str] | None = field(default=None, hash=False)
    """Of a code line: the digits of each of its parts, by its name in the form."""
    region: str | None = None
    """Of an envelope: its province, if that much is sure, even where the town is not accepted."""
