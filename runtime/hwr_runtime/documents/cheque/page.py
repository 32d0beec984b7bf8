"""The lines of a cheque that has no zones, and what they say about the page as a whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import Self

import numpy as np

from hwr_runtime.cleaning.ink import INK_THRESHOLD, runs_of
from hwr_runtime.documents.lines import LineReader, PageLine
from hwr_runtime.layout.pieces import Box, Patch
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.text.phrases import Likeness

CAPTIONS = ("pay", "payee", "figures", "number", "ceiling", "date", "expiry", "caption")
"""The roles of what is printed beside a cheque's fields."""
ROLES = (*CAPTIONS, "other_paper", "sign", "unit", "filler", "amount")
"""All the roles of a cheque's vocabulary. `fit` takes the last four from the currency."""

# Lengths, as shares of the page's width. All were tuned on composed training cheques.
_SAME_ROW = 0.022
_LONGEST_CAPTION = 0.36
_WIDE_GAP, _SHORT = 0.06, 0.03
_CLEAR = 0.93  # the mean probability of the symbols of a line that is read without doubt
_CODE_BAND = 0.78  # of the height; the code line is below this
_CODE_DIGITS = 14


@dataclass(frozen=True)
class ChequePage:
    sheet: Sheet
    lines: Sequence[PageLine]
    amounts: Likeness
    """Of the words of amounts."""

    @classmethod
    def of(
        cls, sheet: Sheet, patches: Sequence[Patch], reader: LineReader, amounts: Likeness
    ) -> Self:
        lines = [part for line in reader.lines(_mended(patches)) for part in _divided(line, sheet)]
        return cls(sheet, lines, amounts)

    @property
    def width(self) -> int:
        return self.sheet.placement.size[0]

    @property
    def height(self) -> int:
        return self.sheet.placement.size[1]

    @property
    def row_tolerance(self) -> float:
        return _SAME_ROW * self.width

    @cached_property
    def body(self) -> list[PageLine]:
        """The lines above the code line's band."""
        return [x for x in self.lines if x.middle < _CODE_BAND * self.height]

    @cached_property
    def print_height(self) -> float:
        """The usual height of a line, which is that of the captions."""
        return float(
            np.quantile([x.height for x in self.lines if x.width > 2 * x.height] or [1], 0.35)
        )

    def beside(self, line: PageLine) -> list[PageLine]:
        """Return the other lines of its row, the nearest first."""
        own = (x for x in self.lines if abs(x.middle - line.middle) < self.row_tolerance)
        return sorted((x for x in own if x is not line), key=line.gap_to)

    def frame_of(self, line: PageLine) -> Box | None:
        """Return the smallest printed box that holds the middle of a line."""
        x = (line.box[0] + line.box[2]) / 2
        own = (b for b in self.sheet.frames if b[0] < x < b[2] and b[1] < line.middle < b[3])
        return min(own, key=lambda box: (box[2] - box[0]) * (box[3] - box[1]), default=None)

    def covered(self, line: PageLine) -> list[bool]:
        """Return whether each letter looks like an amount's, but for those of known phrases."""
        known = line.places_of(*CAPTIONS, "filler", "sign")
        found = enumerate(self.amounts.covered(line.letters))
        return [x for place, x in found if place not in known and line.letters[place].isalpha()]

    def likeness(self, line: PageLine) -> float:
        """Return the share of those letters that do."""
        return sum(covered := self.covered(line)) / max(len(covered), 1)

    def is_prose(self, line: PageLine) -> bool:
        """Whether it is clearly read, and says something other than an amount."""
        return (
            len(self.covered(line)) > 3
            and self.likeness(line) < 0.7
            and line.clarity > _CLEAR
            and not self.amounts.has_a_word(line.text)
        )

    def is_caption(self, line: PageLine) -> bool:
        return line.share_of(*CAPTIONS) > 0.45 and sum(self.covered(line)) < 4

    def peeled(
        self,
        line: PageLine,
        from_left: bool,
        is_caption: Callable[[PageLine, PageLine], bool | None],
    ) -> PageLine:
        """Return a line without a caption that the detector has joined to one of its ends.

        `is_caption` is asked about ever longer ends, each with the rest, until it answers False.
        """
        bare = line
        for end, rest in line.ends(from_left, _LONGEST_CAPTION * self.width):
            if (answer := is_caption(end, rest)) is False:
                break
            bare = rest if answer else bare
        return bare

    def code_lines(self, lines: Sequence[PageLine]) -> Iterator[list[PageLine]]:
        """Yield each row of some lines that is a long run of digits, from the left."""
        seen: set[PageLine] = set()
        for line in sorted(lines, key=lambda each: -each.width):
            if line not in seen and _is_digits(line):
                row = [x for x in (line, *self.beside(line)) if 0.7 < x.height / line.height < 1.4]
                row = [x for x in row if _is_digits(x)]
                seen.update(row)
                if sum(len(x.digits) for x in row) >= _CODE_DIGITS:
                    yield sorted(row, key=lambda each: each.box[0])

    @cached_property
    def code_line(self) -> list[PageLine]:
        """The parts of the lowest one, from the left. There may be none."""
        rows = self.code_lines([x for x in self.lines if x not in self.body])
        return max(rows, key=lambda row: row[0].middle, default=[])

    @property
    def is_a_cheque(self) -> bool:
        """Whether it orders a payment, or else has a payee's caption or a code line."""
        if any(line.has("pay") for line in sorted(self.body, key=lambda x: not x.is_read)):
            return True
        if any(line.has("other_paper") for line in self.body):
            return False
        return any(line.has("payee") for line in self.body) or bool(self.code_line)

    @property
    def is_printed_twice(self) -> bool:
        """Whether two long lines are each there a second time, moved by the same step."""
        long = sorted((x for x in self.lines if x.width > 3 * x.height), key=lambda x: x.middle)
        twins = [(a, b) for a, b in combinations(long, 2) if _is_same_size(a, b)]
        steps = {(a, b): np.subtract(b.box[:2], a.box[:2]) for a, b in twins}
        return any(
            abs(steps[one] - steps[other]).max() < self.row_tolerance / 2
            and _says_the_same(*one)
            and _says_the_same(*other)
            for one, other in combinations(twins, 2)
        )


def _is_digits(line: PageLine) -> bool:
    return len(line.digits) > 0.8 * len(line.letters)


def _is_same_size(one: PageLine, other: PageLine) -> bool:
    return (
        abs(one.width - other.width) <= 4 + 0.02 * one.width and abs(one.height - other.height) <= 4
    )


def _says_the_same(one: PageLine, other: PageLine) -> bool:
    shared = {*pairwise(one.letters)} & {*pairwise(other.letters)}
    return len(shared) >= max(0.6 * len(one.letters), 4)


def _mended(patches: Sequence[Patch]) -> list[Patch]:
    """Join the parts of a line that the detector has broken between two letters or words."""
    rows: list[list[Patch]] = []
    for patch in sorted(patches, key=lambda each: each.left):
        row = next((x for x in rows if _goes_on(x[-1].box, patch.box)), None)
        if row is None:
            rows.append(row := [])
        row.append(patch)
    return [Patch.together(row) if len(row) > 1 else row[0] for row in rows]


def _goes_on(one: Box, other: Box) -> bool:
    heights = one[3] - one[1], other[3] - other[1]
    shared = min(one[3], other[3]) - max(one[1], other[1])
    return shared > 0.65 * max(heights) and abs(other[0] - one[2]) < 0.6 * min(heights)


def _divided(line: PageLine, sheet: Sheet) -> list[PageLine]:
    """Divide a line at the sides of frames, and at gaps that are wide for the letters beside them.

    The detector often joins a caption to the writing that follows it.
    """
    left, unit, is_ink = line.box[0], sheet.placement.size[0], line.writing.ink > INK_THRESHOLD
    sides = [x for box in sheet.frames if box[1] < line.middle < box[3] for x in box[::2]]
    reach, cuts, last = round(2 * _SHORT * unit), [], 0
    for start, end in (x for x in runs_of(is_ink.sum(axis=0) == 0) if x[1] - x[0] > 3):
        is_cut = end - start > _WIDE_GAP * unit or any(
            start - 2 <= x - left <= end + 2 for x in sides
        )
        if end - start > 10 and min(start - last, line.width - end) > _SHORT * unit:
            beside = is_ink[:, max(start - reach, last) : start], is_ink[:, end : end + reach]
            heights = [int(np.ptp(np.flatnonzero(each.any(axis=1)))) + 1 for each in beside]
            is_cut |= end - start > 0.85 * min(heights) * (min(heights) / max(heights)) ** 0.5
        if is_cut:
            cuts.append(left + (start + end) // 2)
            last = end
    return line.cut(cuts) if cuts else [line]
