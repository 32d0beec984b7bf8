"""A field's writing with its first member's emissions, which say where each symbol is."""

import math
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime.cleaning.ink import INK_THRESHOLD
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.normalising import across
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.layout.pieces import Box

Span = tuple[float, float]
"""The first and the last column of something in a line's emissions, which run from the right."""

_OVERHANG = 2  # columns from the middle of a value's first or last letter to its end


@dataclass(frozen=True, eq=False)
class Line:
    writing: Writing
    emissions: Emissions

    def placed(self, verdict: Verdict, span: Span | None = None) -> Verdict:
        """Complete the verdict on this line, or on a span of it, with its box and legibility."""
        box = self.box_of(span)
        if self.writing.is_clipped and not self._is_among_other_writing(box):
            verdict = replace(verdict, objection="clipped")
        return replace(verdict, legibility=self.emissions.legibility, box=box)

    def _is_among_other_writing(self, box: Box) -> bool:
        """A name with writing on both sides of it is whole, wherever its line is cut."""
        left, top, right, bottom = self.writing.box
        return min(box[0] - left, right - box[2]) > (bottom - top) / 2

    def box_of(self, span: Span | None) -> Box:
        """Return the box of the writing from one column to another, or of all of it."""
        if span is None:
            return self.writing.box
        (left, top, right, bottom), ink = self.writing.box, self.writing.ink
        columns = np.array([span[1] + _OVERHANG, span[0] - _OVERHANG])
        start, end = across(columns, len(self.emissions.logs))
        part = ink[:, int(start * ink.shape[1]) : math.ceil(end * ink.shape[1])]
        rows = np.flatnonzero((part > INK_THRESHOLD).any(axis=1))
        high, low = np.array([rows[0], rows[-1] + 1] if len(rows) else [0, len(ink)]) / len(ink)
        x0, x1 = (round(left + share * (right - left)) for share in (start, end))
        return x0, round(top + high * (bottom - top)), x1, round(top + low * (bottom - top))


def overlap(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]
