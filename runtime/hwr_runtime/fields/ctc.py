"""Decodes CTC output: what one path spells, and the likeliest strings over all paths."""

from collections import defaultdict

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fields.network import BLANK

_BEAM = 12
_FAINT = 1e-4  # a symbol less likely than this starts nothing new in its column
_NEGLIGIBLE = 1e-8  # a prefix less likely than this is dropped; it can only get less likely


def collapsed(path: Array) -> Array:
    """Return what a path, one symbol for each column, spells: drop repeats, then blanks."""
    return path[(path != BLANK) & (path != np.append(BLANK, path[:-1]))]


def likeliest_strings(probabilities: Array) -> dict[tuple[int, ...], float]:
    """Search by prefixes (Graves et al., 2006), for an alphabet as small as the digits.

    probabilities: (columns, symbols). A column may sum to less than 1, and the rest is then lost to
    every string. Returns a few strings of symbols with their probabilities.
    """
    if probabilities.sum(axis=1).prod(dtype=float) < _NEGLIGIBLE:
        return {}
    # Each prefix has the probability of ending in a blank, and of ending in its last symbol.
    beam: dict[tuple[int, ...], list[float]] = {(): [1.0, 0.0]}
    for column in _with_blanks_merged(probabilities).tolist():
        new = [s for s, p in enumerate(column) if p > _FAINT and s != BLANK]
        grown: dict[tuple[int, ...], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for prefix, (after_blank, in_symbol) in beam.items():
            same, last = grown[prefix], prefix[-1] if prefix else BLANK
            same[0] += (after_blank + in_symbol) * column[BLANK]
            same[1] += in_symbol * column[last]
            for symbol in new:  # a symbol can follow itself only after a blank
                before = after_blank if symbol == last else after_blank + in_symbol
                grown[(*prefix, symbol)][1] += before * column[symbol]
        beam = {prefix: ends for prefix, ends in grown.items() if ends[0] + ends[1] > _NEGLIGIBLE}
        if len(beam) > _BEAM:
            beam = dict(sorted(beam.items(), key=lambda item: -item[1][0] - item[1][1])[:_BEAM])
    return {prefix: sum(ends) for prefix, ends in beam.items()}


def _with_blanks_merged(probabilities: Array) -> Array:
    """Make one column of each run of columns in which every symbol is faint."""
    is_open = probabilities[:, BLANK + 1 :].max(axis=1) > _FAINT
    starts = np.flatnonzero(is_open | np.append(True, is_open[:-1]))
    return np.multiply.reduceat(probabilities, starts, axis=0, dtype=float)
