"""Finds straight lines, solid or dotted, that cross an image within about 11° of horizontal."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import ranked

_MAX_SLOPE = 0.2
_SAMPLED_COLUMNS = 48
_MIN_VOTES = 12  # sampled columns in which a line must be clear of the writing
_LONGEST_GAP = 0.06  # within a line, as a share of the width of all the marks
_SOLID, _MIN_DOTS = 0.92, 8  # a line is inked for this share of its length, or has this many gaps
_END = 0.2  # the share of the width that counts as each end
_MAX_LINES = 8


@dataclass(frozen=True)
class RuledLine:
    """The line y = offset + slope * x, in pixels, from column `start` to just before `end`."""

    offset: float
    slope: float
    thickness: float
    start: int
    end: int

    def row(self, x: Array | float) -> Array:
        return np.asarray(self.offset + self.slope * x)

    def band(self, reach: int, height: int) -> tuple[Array, Array, Array]:
        """Return the rows and columns within `reach` of the line, and which are on the page.

        Each array is (2 * reach + 1, end - start).
        """
        x = np.arange(self.start, self.end)
        rows = np.rint(self.row(x)).astype(int) + np.arange(-reach, reach + 1)[:, None]
        return (
            rows.clip(0, height - 1),
            np.broadcast_to(x, rows.shape),
            (rows >= 0) & (rows < height),
        )


def find_ruled_lines(mask: Array, slenderness: float, span: float) -> list[RuledLine]:
    """Return the near-horizontal lines in a 0/1 mask that is cropped to its marks.

    A line is at least `slenderness` times as long as it is thick, and covers at least the share
    `span` of the mask's width.
    """
    width = mask.shape[1]
    if width < max(slenderness, _SAMPLED_COLUMNS * 2 / 3):
        return []
    if _longest_stretch(mask.max(axis=0), _LONGEST_GAP * width)[2] < span * width:
        return []  # as with many words, which have a gap somewhere
    columns = np.arange(_SAMPLED_COLUMNS) * (width - 1) // (_SAMPLED_COLUMNS - 1)
    sample = np.zeros((_SAMPLED_COLUMNS, len(mask) + 2), np.int8)
    sample[:, 1:-1] = mask[:, columns].T
    index, y = divmod((sample[:, 1:] != sample[:, :-1]).ravel().nonzero()[0], len(mask) + 1)
    thickness = y[1::2] - y[::2]
    thin = thickness <= width / slenderness
    x, y, thickness = columns[index[::2]][thin], (y[::2] + y[1::2] - 1)[thin] / 2, thickness[thin]

    tolerance, lines = max(1, width / 400), list[RuledLine]()
    if len(x) < _MIN_VOTES:
        return []
    hough = _Hough(x, y, width, tolerance)
    for _ in range(_MAX_LINES):
        if (near := hough.most_in_line()) is None:
            break
        if not lines and not _is_plausible(x[near], width, span):
            break
        usual = ranked(thickness[near], 0.5)
        offset, slope = _fitted(x[near], y[near], abs(thickness[near] - usual) <= tolerance)
        shortest = max(span * width, slenderness * usual)
        if line := _traced(mask, RuledLine(offset, slope, usual, 0, width), shortest):
            lines.append(line)
        hough.withdraw(near | (abs(y - offset - slope * x) <= usual + 2 * tolerance))
    return lines


class _Hough:
    """The votes of some points for the lines through them.

    The points are the centres of thin vertical runs of ink.
    """

    def __init__(self, x: Array, y: Array, width: int, tolerance: float) -> None:
        steps = int(_MAX_SLOPE * width / tolerance / 1.5) + 1
        slopes = np.arange(-steps, steps + 1) * (_MAX_SLOPE / steps)
        self._bins = ((y + _MAX_SLOPE * width - slopes[:, None] * x) / tolerance).astype(int)
        self._size = int(self._bins.max()) + 2
        self._bins += self._size * np.arange(len(slopes))[:, None]
        self._votes, self._is_voting = np.bincount(self._bins.ravel()), np.ones(len(x), bool)

    def most_in_line(self) -> Array | None:
        """Return a mask of the points on the strongest line, or None if it has too few."""
        votes = self._votes.copy()
        votes[:-1] += self._votes[1:]
        bins = self._bins[(low := int(votes.argmax())) // self._size]
        near = ((bins == low) | (bins == low + 1)) & self._is_voting
        return near if near.sum() >= _MIN_VOTES else None

    def withdraw(self, points: Array) -> None:
        """Take back the votes of the points in a mask."""
        bins = self._bins[:, points & self._is_voting].ravel()
        self._votes -= np.bincount(bins, minlength=len(self._votes))
        self._is_voting &= ~points


def _is_plausible(x: Array, width: int, span: float) -> bool:
    """Whether the columns `x` that voted for a line make it worth tracing.

    A line across most of the marks shows at both their ends or for most of its length. This saves
    tracing the baseline of every word.
    """
    at_both_ends = x[1] < _END * width and x[-2] > (1 - _END) * width
    return span <= 0.5 or len(x) > _SAMPLED_COLUMNS / 2 or at_both_ends


def _fitted(x: Array, y: Array, clear: Array) -> tuple[float, float]:
    """Return the least-squares offset and slope, from the `clear` points if there are enough."""
    x, y = (x[clear], y[clear]) if clear.sum() > 2 else (x, y)
    middle = x.sum() / len(x)
    slope = (x - middle) @ y / max((x - middle) @ x, 1e-9)
    return float(y.sum() / len(y) - slope * middle), float(slope)


def _traced(mask: Array, guess: RuledLine, shortest: float) -> RuledLine | None:
    """Follow a guessed line to find its ends. Returns None if it is too short or too broken."""
    rows, columns, inside = guess.band(1, len(mask))
    inked = (mask[rows, columns] & inside).max(axis=0) > 0
    start, end, length = _longest_stretch(inked, _LONGEST_GAP * guess.end)
    if length < shortest or not (inked[start:end].mean() > _SOLID or _is_dotted(inked[start:end])):
        return None
    return RuledLine(guess.offset, guess.slope, guess.thickness, start, end)


def _is_dotted(inked: Array) -> bool:
    """Whether the ink is evenly spaced, as a dotted line's is and a word's baseline's is not."""
    spacings = np.diff(np.flatnonzero(inked[1:] > inked[:-1]))
    if len(spacings) < _MIN_DOTS:
        return False
    usual = ranked(spacings, 0.5)
    return bool(np.mean(abs(spacings - usual) <= 1 + 0.1 * usual) > 0.75)


def _longest_stretch(inked: Array, gap: float) -> tuple[int, int, int]:
    """Return the start, end and length of the longest run of ink, bridging gaps up to `gap`.

    `inked` must have one byte for each column.
    """
    columns, too_long = inked.tobytes(), bytes(int(gap) + 1)
    stretches = [each.strip(b"\0") for each in columns.split(too_long)]
    longest = max(stretches, key=len)
    start = columns.find(longest)  # no shorter stretch can hold it
    return start, start + len(longest), len(longest)
