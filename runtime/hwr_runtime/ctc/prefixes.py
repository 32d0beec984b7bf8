"""Decodes emissions with no grammar: the likeliest strings, and the probability of a given one."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.ctc.emissions import BLANK, step_starts

_BEAM = 12
_FAINT = 1e-4  # a symbol less likely than this starts nothing new in its column
_NEGLIGIBLE = 1e-8  # a prefix less likely than this is dropped; it can only get less likely
_RULED_OUT = 1e-7  # no symbol is less likely, since networks are too sure on unfamiliar hands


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


def log_probability(probabilities: Array, string: Sequence[int]) -> float:
    """Return the log probability of one string of symbols, over all its alignments.

    probabilities: (columns, symbols). This is CTC's forward pass.
    """
    states = np.full(2 * len(string) + 1, BLANK)
    states[1::2] = string
    may_skip = states[2:] != states[:-2]  # the blank between two different symbols
    weights, scale = np.eye(1, len(states))[0], 0.0
    for column in probabilities[:, states].clip(_RULED_OUT):
        reached = weights.copy()
        reached[1:] += weights[:-1]
        reached[2:] += weights[:-2] * may_skip
        weights = reached * column
        scale += math.log(top := weights.max())
        weights /= top
    return scale + math.log(ending) if (ending := weights[-2:].sum()) else -math.inf


def _with_blanks_merged(probabilities: Array) -> Array:
    """Make one column of each run of columns in which every symbol is faint."""
    starts = step_starts(probabilities[:, BLANK + 1 :].max(axis=1) > _FAINT)
    return np.multiply.reduceat(probabilities, starts, axis=0, dtype=float)
