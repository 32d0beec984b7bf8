"""Cleaned writing, as every member gets it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from hwr_runtime._internal.arrays import Grey, Ink
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, extent

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Writing:
    """A word, a field or one line of a page."""

    ink: Ink
    box: tuple[int, int, int, int] = (0, 0, 0, 0)
    """Left, top, right and bottom, in the page's pixels. The last two are just outside it. It is
    empty for a word, which cleaning may turn."""
    is_clipped: bool = False
    """Whether the image's edge cuts it."""
    scan: Grey | None = None
    """The same box before cleaning."""
    rows: tuple[tuple["Writing", ...], ...] = ()
    """Its parts, if a page has shown them: the rows from the top, and each from the right."""
    _computed: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def grey(self) -> Grey:
        """The scan, or where there is none the ink on white paper."""
        return (255 * (1 - self.ink)).astype(np.uint8) if self.scan is None else self.scan

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        """Return something that is computed from this writing, which fields and stages share."""
        if key not in self._computed:
            self._computed[key] = compute()
        return cast(T, self._computed[key])

    def part(self, start: int, end: int) -> "Writing | None":
        """Return the writing between two columns of `ink`, or None if there is none."""
        rows, columns = extent(above(self.ink[:, start:end], INK_THRESHOLD))
        if rows.start == rows.stop:
            return None
        edges = np.array([start + columns.start, rows.start, start + columns.stop, rows.stop])
        x0, y0, x1, y1 = edges.tolist()
        shares = edges / (2 * self.ink.shape[::-1])
        left, top, right, bottom = self.box
        a, b, c, d = (shares * (2 * (right - left, bottom - top))).round().astype(int).tolist()
        scan = None if self.scan is None or c <= a or d <= b else self.scan[b:d, a:c]
        return Writing(self.ink[y0:y1, x0:x1], (left + a, top + b, left + c, top + d), scan=scan)
