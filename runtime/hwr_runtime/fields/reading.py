"""Reads one field of a form, from a page to a result."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.fields import Writing, clean_field
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.fields.kinds import FIELD_FEATURES, Decoding, Field, Guide
from hwr_runtime.fields.network import BLANK, Columns, LineGraph
from hwr_runtime.fields.normalising import across
from hwr_runtime.page.lines import lines_of, without_fillers
from hwr_runtime.page.pieces import Box
from hwr_runtime.results import Result, identity_of
from hwr_runtime.words.confidence import Calibration, logistic
from hwr_runtime.words.decision import confidence_of, reason_for

_OVERHANG = 2  # columns from the middle of a value's first or last letter to its end


@dataclass(frozen=True)
class FieldReading:
    """What a field's image gave, before any confidence is put on it."""

    decoding: Decoding
    legibility: float
    """The probability that the image is neither crossed out nor noise."""
    box: Box


@dataclass(frozen=True)
class Seen:
    """Cleaned writing, and the network's output for it."""

    writing: Writing
    columns: Columns

    @property
    def legibility(self) -> float:
        return float(logistic(-self.columns.illegibility))

    def reading(self, decoding: Decoding) -> FieldReading:
        box = self.box_of(decoding.span)
        if self.writing.is_clipped and not self._is_among_other_writing(box):
            decoding = replace(decoding, objection="clipped")
        return FieldReading(decoding, self.legibility, box)

    def _is_among_other_writing(self, box: Box) -> bool:
        """A name with writing on both sides of it is whole, wherever its line is cut."""
        left, top, right, bottom = self.writing.box
        return min(box[0] - left, right - box[2]) > (bottom - top) / 2

    def box_of(self, span: tuple[float, float] | None) -> Box:
        """Return the box of the writing from one column to another, or of all of it."""
        if span is None:
            return self.writing.box
        (left, top, right, bottom), ink = self.writing.box, self.writing.ink
        columns = np.array([span[1] + _OVERHANG, span[0] - _OVERHANG])
        start, end = across(columns, len(self.columns.logs))
        part = ink[:, int(start * ink.shape[1]) : math.ceil(end * ink.shape[1])]
        rows = np.flatnonzero((part > INK_THRESHOLD).any(axis=1))
        high, low = np.array([rows[0], rows[-1] + 1] if len(rows) else [0, len(ink)]) / len(ink)
        x0, x1 = (round(left + share * (right - left)) for share in (start, end))
        return x0, round(top + high * (bottom - top)), x1, round(top + low * (bottom - top))


@dataclass(frozen=True)
class FieldReader:
    """Reads images of one field. Threads may share it. Its methods raise LineTooLong."""

    field: Field
    network: LineGraph
    cleaning: int
    guide: Guide = None
    model: str | None = None

    def see(self, page: Grey) -> Seen | None:
        """Clean a page and run the network. Returns None if it is blank."""
        if (writing := clean_field(page, self.cleaning)) is None:
            return None
        inks = [writing.ink]
        if self.field.has_lines:
            lines = lines_of(writing.ink, without_fillers(above(writing.ink, INK_THRESHOLD)))
            inks = [line.darkness for line in lines] or inks
        return Seen(writing, reduce(Columns.then, map(self.network, inks)))

    def read(self, page: Grey, top: int) -> FieldReading | None:
        """Clean, run and decode a page. Returns None if it is blank."""
        seen = self.see(page)
        return self.reading_of(seen, top) if seen else None

    def reading_of(self, seen: Seen, top: int) -> FieldReading:
        return seen.reading(self.field.decode(seen.columns, top, self.guide))

    def result(self, page: Grey, top: int) -> Result:
        return self.judged(self.read(page, top))

    def judged(self, reading: FieldReading | None) -> Result:
        """Decide whether to accept a reading's best value."""
        if reading is None:
            return Result(model=self.model, reason="blank")
        decoding, calibration = reading.decoding, self.field.confidence or Calibration()
        confidence = 0.0
        if not decoding.objection:
            weights = calibration.weights_of(FIELD_FEATURES)
            confidence = float(confidence_of(decoding.features, weights, reading.legibility))
        accepted = not decoding.objection and confidence >= calibration.threshold
        return Result(
            **identity_of(decoding.candidates),
            text=decoding.text if decoding.text not in ("", decoding.label) else None,
            confidence=confidence,
            accepted=accepted,
            reason=None if accepted else reason_for(reading.legibility, decoding.objection),
            calibration=calibration.basis,
            candidates=decoding.candidates,
            box=reading.box,
            model=self.model,
        )

    def fingerprint(self, page: Grey) -> tuple[float, ...]:
        """Sum up the network's output on a probe in a few numbers.

        Unlike a decoded value, they change only a little when a processor rounds differently.
        """
        if (writing := clean_field(page, self.cleaning)) is None:
            return ()
        columns = self.network(writing.ink)
        probabilities = np.exp(columns.logs.astype(float))
        written = len(probabilities) - probabilities[:, BLANK].sum()
        entropy = -(probabilities * columns.logs).sum()
        return float(written), float(entropy), math.asinh(columns.illegibility)
