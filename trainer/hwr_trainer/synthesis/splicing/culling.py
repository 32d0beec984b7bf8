"""Finds the cuts that went wrong, by the odd letters that they leave on either side."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.synthesis.splicing.cutting import INK, CutLine

_ODD = 2.0  # robust standard deviations from the same letter of all the writers
_LEAST_SPREAD = np.array([0.2, 2.5, 2.5])  # of each of `_measures`


def without_bad_cuts(lines: Mapping[str, Sequence[CutLine]]) -> dict[str, list[CutLine]]:
    """Return each writer's lines, in which an odd letter is no longer free of its neighbours."""
    measured = {name: [*map(_measures, own)] for name, own in lines.items()}
    alike = defaultdict(list)
    for name, own in lines.items():
        for line, rows in zip(own, measured[name], strict=True):
            for letter, row in zip(line.letters, rows, strict=True):
                alike[letter.char, letter.form].append(row)
    usual = {key: np.median(rows, axis=0) for key, rows in alike.items()}
    spreads = {
        key: np.maximum(1.48 * np.median(abs(rows - usual[key]), axis=0), _LEAST_SPREAD)
        for key, rows in alike.items()
    }

    def culled(line: CutLine, rows: Array) -> CutLine:
        keys = [(x.char, x.form) for x in line.letters]
        pairs = zip(keys, rows, strict=True)
        odd = [*((abs(row - usual[x]) > _ODD * spreads[x]).any() for x, row in pairs), False]
        letters = [
            replace(x, is_cut_free=False) if odd[i] or (odd[i + 1] and not x.ends_word) else x
            for i, x in enumerate(line.letters)
        ]
        return replace(line, letters=letters)

    return {name: [*map(culled, own, measured[name])] for name, own in lines.items()}


def _measures(line: CutLine) -> Array:
    """Return (letters, 3): the logarithm of each one's length of stroke, its top and its bottom."""
    y, x = np.nonzero(line.ink > 255 * INK)
    rows = (y[line.owners[y, x] == index] for index in range(len(line.letters)))
    return np.array(
        [(np.log(len(r) / line.pen), r[0], r[-1]) if len(r) else (0, 0, 0) for r in rows]
    )
