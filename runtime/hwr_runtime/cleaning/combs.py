"""Finds the ticks of a comb: a form's line with a short upright stroke between each two letters."""

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import runs_of
from hwr_runtime.cleaning.line_detection import RuledLine

_FEWEST = 3
_SLACK, _CLOSEST, _MOST_HEIGHT = 1, 10, 200  # pixels: in a tick's height, and between two
_FOUND = 0.85  # the share of a comb's places that must have a tick, or writing over it
_MOST_HIDDEN = 2  # ticks between the nearest two that are clear of the writing
_FIRST_STEPS = 8  # pixels from the line; only the few columns that have ink so far are followed


def ticks_on(line: RuledLine, mask: Array) -> list[RuledLine]:
    """Return the ticks above and below a line in a 0/1 mask, as lines of the transposed mask."""
    return [tick for side in (-1, 1) for tick in _ticks(line, mask, side)]


def _ticks(line: RuledLine, mask: Array, side: int) -> list[RuledLine]:
    """`side` is -1 for those above the line."""
    start, thickest = int(line.thickness / 2 + 1.5), 2 * line.thickness + 2
    x = np.arange(line.start, line.end)
    if len(runs_of(_reach(line, mask, x, side * np.arange(start, start + 3)) == 3)) < _FEWEST:
        return []
    steps = side * np.arange(start, start + min(len(mask), _MOST_HEIGHT))
    heights = _reach(line, mask, x, steps[:_FIRST_STEPS])
    goes_on = heights == _FIRST_STEPS
    heights[goes_on] += _reach(line, mask, x[goes_on], steps[_FIRST_STEPS:])
    runs = [(a, b) for a, b in runs_of(heights >= 3) if b - a <= thickest]
    if not runs:
        return []
    tops = np.array([heights[a:b].max() for a, b in runs])
    is_alike = abs(tops[:, None] - tops) <= _SLACK
    clear = np.array(runs)[is_alike[usual := is_alike.sum(axis=1).argmax()]]
    places = _evenly_spaced((clear.sum(axis=1) - 1) / 2, heights >= tops[usual] - _SLACK)
    thickness, reach = float(np.median(np.diff(clear))), start + int(tops[usual]) + 2
    ticks = []
    for place in np.add(places, line.start).tolist():
        foot = float(line.row(place))
        first, end = sorted((round(foot), round(foot) + side * reach))
        offset = place + line.slope * foot
        ticks.append(
            RuledLine(offset, -line.slope, thickness, max(first, 0), min(end + 1, len(mask)))
        )
    return [tick for tick in ticks if tick.start < tick.end]


def _reach(line: RuledLine, mask: Array, x: Array, steps: Array) -> Array:
    """Return for how many of the steps away from the line the ink goes on, at each column."""
    rows = np.rint(line.row(x) + steps[:, None]).astype(int)
    columns = np.rint(x - line.slope * steps[:, None]).astype(int).clip(0, mask.shape[1] - 1)
    is_inked = (mask[rows.clip(0, len(mask) - 1), columns] > 0) & (rows >= 0) & (rows < len(mask))
    return np.logical_and.accumulate(is_inked).sum(axis=0)


def _evenly_spaced(clear: Array, is_tall: Array) -> list[float]:
    """Return the places of a comb's ticks along a line, or none if they are not evenly spaced.

    clear: the places of the ticks that no writing touches.
    is_tall: (columns,) where there is ink as far as a tick reaches.
    """
    if len(clear) < 2:
        return []
    is_near = np.convolve(is_tall, np.ones(3), "same") > 0
    for hidden in range(_MOST_HIDDEN, -1, -1):
        usual = np.diff(clear).min() / (1 + hidden)
        counts = np.append(0, np.rint(np.diff(clear) / usual).cumsum())
        spacing, origin = np.polyfit(counts, clear, 1)
        places = np.arange((origin + 0.5) % spacing - 0.5, len(is_tall) - 0.5, spacing)
        is_even = np.median(abs(origin + spacing * counts - clear)) < 1 and spacing >= _CLOSEST
        found = is_near[np.rint(places).astype(int).clip(0, len(is_tall) - 1)]
        if is_even and found.mean() >= _FOUND and found.sum() + len(clear) >= 2 * _FEWEST:
            return places.tolist()
    return []
