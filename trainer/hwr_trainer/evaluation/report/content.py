"""What a report is made of. All of it is plain text and numbers; the page does the escaping."""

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
        rows = [self.columns, *self.rows]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
        return "\n".join([self.title, *textwrap.wrap(self.note, 100), *map(str.rstrip, lines)])


@dataclass(frozen=True)
class Plot:
    """Its text is never a label, since matplotlib does not join Arabic."""

    title: str
    note: str
    x_label: str
    y_label: str
    lines: dict[str, tuple[Sequence[float] | Sequence[str], Sequence[float]]]
    diagonal: bool = False
    marks: dict[str, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True)
class Opinion:
    member: str
    label: str | None
    """None where the member abstains."""
    right: bool


@dataclass(frozen=True)
class Mistake:
    png: bytes
    origin: str
    truth: str
    answer: str
    confidence: float
    accepted: bool
    opinions: Sequence[Opinion]


@dataclass(frozen=True)
class Gallery:
    title: str
    note: str
    mistakes: Sequence[Mistake]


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
    return "–" if share is None or share != share else f"{100 * share:.2f}"
