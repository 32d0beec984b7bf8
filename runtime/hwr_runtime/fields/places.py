"""Cuts a name or a number out of its line, so that the costly members can read it by itself."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_runtime.cleaning.ink import INK_THRESHOLD, runs_of
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.normalising import across, column_at
from hwr_runtime.fields.line import Line, Span

_INSET = 2  # columns from the end of a place to the middle of its first or last letter
# The cut may be this far beyond what was read, in heights of the line or in widths of a symbol.
_REACH, _SYMBOLS_BEYOND = 0.8, 1.7


@dataclass(frozen=True, eq=False)
class Place:
    """A part of a line, between two columns of its ink."""

    line: Line
    start: int
    end: int

    @classmethod
    def whole(cls, line: Line) -> "Place":
        return cls(line, 0, line.writing.ink.shape[1])

    @property
    def writing(self) -> Writing | None:
        """None if it has no ink."""
        whole = self.line.writing
        if (self.start, self.end) == (0, whole.ink.shape[1]):
            return whole
        return whole.once((self.start, self.end), lambda: whole.part(self.start, self.end))

    @property
    def span(self) -> Span:
        first, last = self._columns
        inset = min(_INSET, (last - first) / 2)
        return first + inset, last - inset

    @property
    def text(self) -> str:
        """What the first member read here, from the right."""
        first, last = self._columns
        return "".join(x for column, x in self.line.emissions.written if first <= column <= last)

    @cached_property
    def _columns(self) -> Span:
        ink = self.line.writing.ink
        inked = self.start + np.flatnonzero((ink[:, self.start : self.end] > INK_THRESHOLD).any(0))
        right, left = (inked[-1] + 1, inked[0]) if len(inked) else (self.end, self.start)
        count, width = len(self.line.emissions.logs), ink.shape[1]
        return column_at(float(right) / width, count), column_at(float(left) / width, count)

    def beside(self) -> list["Place"]:
        """Return the rest of the line, on either side."""
        width = self.line.writing.ink.shape[1]
        sides = Place(self.line, 0, self.start), Place(self.line, self.end, width)
        return [each for each in sides if each.start < each.end and each.writing]

    def around(self, span: Span, belongs: Callable[[str], bool]) -> "Place":
        """Return the part that holds a span, with any symbols next to it that it `belongs` with.

        It ends at the widest gaps nearby, so that no letter or digit is cut off.
        """
        (first, last), emissions, ink = span, self.line.emissions, self.line.writing.ink
        for column, symbol in (x for x in emissions.written[::-1] if x[0] < span[0] - 1):
            if not belongs(symbol):
                break
            first = column
        for column, symbol in (x for x in emissions.written if x[0] > span[1] + 1):
            if not belongs(symbol):
                break
            last = column
        left, right = across(np.array([last, first]), len(emissions.logs)) * ink.shape[1]
        steps = max(sum(first - 1 <= x <= last + 1 for x, _ in emissions.written) - 1, 1)
        reach = max(_REACH * len(ink), _SYMBOLS_BEYOND * (right - left) / steps)
        is_gap = ink.max(axis=0) <= INK_THRESHOLD
        gaps = [(b - a, a, b) for a, b in runs_of(is_gap) if self.start < a and b < self.end]
        gaps += [(ink.shape[1], x, x) for x in (self.start, self.end)]
        before = [x for x in gaps if x[1] <= left and x[2] >= left - reach]
        after = [x for x in gaps if x[2] >= right and x[1] <= right + reach]
        start = max(before)[2] if before else max(round(left - reach / 3), self.start)
        end = max(after)[1] if after else min(round(right + reach / 3), self.end)
        return Place(self.line, start, end) if start < end else self
