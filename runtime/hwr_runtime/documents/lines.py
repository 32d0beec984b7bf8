"""A line of a page, which is read only when something asks what it says."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hwr_runtime.cleaning.ink import INK_THRESHOLD, runs_of
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.fields.line import Line
from hwr_runtime.layout.locators import CLEANED_ONCE, cleaned
from hwr_runtime.layout.pieces import Box, Patch
from hwr_runtime.text.phrases import Match, Phrases, letters_of

_WIDER = 0.9  # times the widest gap before it, for a gap to be the end of a caption
_NARROWEST_GAP = 5  # pixels


@dataclass(frozen=True)
class LineReader:
    """What lines are read with."""

    network: Callable[[Writing], Emissions]
    phrases: Phrases

    def lines(self, patches: Iterable[Patch | None]) -> list["PageLine"]:
        """Return those patches that have any writing."""
        found = ((x, cleaned([x], CLEANED_ONCE)) for x in patches if x)
        return [PageLine(patch, own[0], self) for patch, own in found if own]


@dataclass(frozen=True, eq=False)
class PageLine:
    patch: Patch
    writing: Writing
    reader: LineReader

    @property
    def box(self) -> Box:
        return self.writing.box

    @property
    def width(self) -> int:
        return self.box[2] - self.box[0]

    @cached_property
    def middle(self) -> float:
        """The row that has half of its ink above it."""
        rows = self.writing.ink.sum(axis=1).cumsum()
        return self.box[1] + float(rows.searchsorted(rows[-1] / 2))

    @cached_property
    def height(self) -> float:
        """That of its taller letters, which a slope or one flourish hardly changes."""
        is_ink = self.writing.ink > INK_THRESHOLD
        starts = np.arange(0, is_ink.shape[1], max(len(is_ink), 8))
        stretches = np.logical_or.reduceat(is_ink, starts, axis=1)
        heights = len(is_ink) - stretches.argmax(axis=0) - stretches[::-1].argmax(axis=0)
        return float(np.median(heights[stretches.any(axis=0)])) if stretches.any() else 1.0

    @cached_property
    def line(self) -> Line | None:
        """None for a stroke that is too long to be writing."""
        try:
            return Line(self.writing, self.reader.network(self.writing))
        except LineTooLong:
            return None

    @property
    def is_read(self) -> bool:
        """Whether to ask what it says would cost nothing more."""
        return "line" in vars(self)

    @cached_property
    def text(self) -> str:
        return self.line.emissions.transcription() if self.line else ""

    @cached_property
    def letters(self) -> str:
        """Its letters and digits, in logical order."""
        return letters_of(self.text)

    @cached_property
    def clarity(self) -> float:
        """The geometric mean probability of its symbols, which is near 1 for print."""
        if self.line is None:
            return 0.0
        logs = self.line.emissions.logs
        sure = [logs[x : x + 2, logs[x].argmax()].max() for x, _ in self.line.emissions.written]
        return float(np.exp(np.mean(sure or [-1])))

    @cached_property
    def digits(self) -> str:
        return "".join(filter(str.isdigit, self.letters))

    @cached_property
    def matches(self) -> list[Match]:
        return self.reader.phrases.within(self.text)

    def has(self, *roles: str) -> bool:
        """Whether it holds a phrase of one of these roles."""
        return any(each.role in roles for each in self.matches)

    def places_of(self, *roles: str) -> set[int]:
        """Return which of its letters are in phrases of these roles."""
        return {
            x for each in self.matches if each.role in roles for x in range(each.start, each.end)
        }

    def share_of(self, *roles: str) -> float:
        return len(self.places_of(*roles)) / max(len(self.letters), 1)

    def gap_to(self, other: "PageLine") -> int:
        """Return the columns between two lines, which is negative if one is above the other."""
        return max(self.box[0] - other.box[2], other.box[0] - self.box[2])

    def cut(self, columns: Sequence[int]) -> list["PageLine"]:
        """Divide it at some columns of the page. The parts come from the left."""
        edges = [0, *sorted(columns), self.patch.box[2]]
        return self.reader.lines(map(self.patch.between, edges, edges[1:]))

    def ends(self, from_left: bool, reach: float) -> Iterator[tuple["PageLine", "PageLine"]]:
        """Yield each end that may be a caption, the shortest first, with the rest of the line."""
        gaps = runs_of(self.writing.ink.max(axis=0) <= INK_THRESHOLD)
        widest = _NARROWEST_GAP / _WIDER
        for start, end in gaps if from_left else gaps[::-1]:
            if (start if from_left else self.width - end) > reach:
                return
            if end - start >= _WIDER * widest:
                parts = self.cut([self.box[0] + (start + end) // 2])
                if len(parts) == 2:
                    yield (parts[0], parts[1]) if from_left else (parts[1], parts[0])
            widest = max(widest, end - start)


def joined(lines: Sequence[PageLine]) -> PageLine:
    """Return several lines as one."""
    if len(lines) == 1:
        return lines[0]
    return lines[0].reader.lines([Patch.together([each.patch for each in lines])])[0]


def in_rows(lines: Iterable[PageLine], tolerance: float) -> list[list[PageLine]]:
    """Group lines into rows from the top, and sort each from the right."""
    rows: list[list[PageLine]] = []
    for line in sorted(lines, key=lambda each: each.middle):
        if not rows or line.middle - rows[-1][0].middle > tolerance:
            rows.append([])
        rows[-1].append(line)
    return [sorted(row, key=lambda each: -each.box[2]) for row in rows]
