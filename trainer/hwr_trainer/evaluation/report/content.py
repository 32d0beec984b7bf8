"""The contents of a report, as plain values. The page's template does the HTML escaping."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def as_text(self) -> str:
        """Format the table for a terminal, with aligned columns."""
        rows = [self.columns, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
        return "\n".join([self.title, *textwrap.wrap(self.note, 100), *map(str.rstrip, lines)])


@dataclass(frozen=True)
class Plot:
    """A line chart. It must not show class labels, as matplotlib does not join Arabic letters."""

    title: str
    note: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Sequence[float] | Sequence[str], Sequence[float]]]
    """The x and y values of each line, by its name in the legend."""
    diagonal: bool = False
    """Whether to draw the line y = x, from 0 to 100."""
    marks: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Single points to highlight, by name."""


@dataclass(frozen=True)
class Opinion:
    """One ensemble member's first choice for an image."""

    member: str
    label: str | None
    """None where the member abstains."""
    right: bool


@dataclass(frozen=True)
class Mistake:
    """A misread image, with its right label, the answer and each member's first choice."""

    png: bytes
    origin: str
    truth: str
    answer: str
    confidence: float
    accepted: bool
    opinions: Sequence[Opinion]


@dataclass(frozen=True)
class Gallery:
    """A section that shows misread images."""

    title: str
    note: str
    mistakes: Sequence[Mistake]
    wide: bool = False
    """Whether each mistake takes the page's whole width, as a line of text needs."""


Section = Table | Plot | Gallery


@dataclass(frozen=True)
class Report:
    title: str
    summary: str
    sections: Sequence[Section]

    @property
    def tables(self) -> list[Table]:
        return [section for section in self.sections if isinstance(section, Table)]


def percent(share: float | None) -> str:
    """Format a share as a percentage without the sign, or as a dash if it is None or NaN."""
    return "–" if share is None or share != share else f"{100 * share:.2f}"
