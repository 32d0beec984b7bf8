"""What a document's two fields say together."""

from dataclasses import dataclass, field

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fields.reading import FieldReading
from hwr_runtime.results import Candidate, Reason

RULED_OUT = 0.005
"""An answer to which either field gives a lower probability is not accepted."""


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """It has either `features` or an `objection`."""

    candidates: tuple[Candidate, ...] = ()
    features: Array | None = None
    """The values of the document's `features` for the best candidate."""
    objection: Reason | None = None
    legibility: float = 1.0
    """The probability that neither field is crossed out or noise."""
    readings: dict[str, FieldReading | None] = field(default_factory=dict)
    """Each field's own reading, with its box on the sheet. None is for a blank."""
    only: str | None = None
    """The role of the one field that is written, if the other is not."""
