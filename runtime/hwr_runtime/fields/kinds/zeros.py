"""Counts the Eastern zeros that end a round amount, as in ١٨٠٠٠, by measuring the ink.

Each is a dot, and a few dots fill so few of the line network's columns that it cannot count them.
"""

from dataclasses import replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Ink
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.ctc.emissions import BLANK, LOWEST, Emissions
from hwr_runtime.text.lines import RAISED
from hwr_runtime.text.script import ARABIC_DIGITS

_ZERO = ARABIC_DIGITS[0]
# Chosen on composed training amounts. Sizes are in heights of the tallest digit.
_LARGEST, _LOWEST = 0.5, 0.85  # a dot's longer side, and how far down its middle may be
_ALIKE = 2.2  # the factor between the dots' sizes, and between their steps; a speck differs more
_MISCOUNTED = 0.001  # the chance that one such dot is no zero
_OVERLOOKED = 0.2  # likewise where the network has seen none, and they may be a filler


def with_counted_zeros(emissions: Emissions, ink: Ink) -> Emissions:
    """Return the emissions with a zero for each dot, unless the network has seen far fewer."""
    written = [(x, symbol) for x, symbol in emissions.written if symbol != " "]
    seen = next((n for n, (_, symbol) in enumerate(written) if symbol not in (_ZERO, ".")), 0)
    if RAISED not in emissions.symbols or not written or written[seen][1] not in ARABIC_DIGITS[1:]:
        return emissions
    if (count := _last_dots(ink)) < max(seen, 2) or (seen and count > seen + 2):
        return emissions
    zeros = np.full((2 * count, len(emissions.symbols)), LOWEST, np.float32)
    doubt = _MISCOUNTED if seen else _OVERLOOKED
    zeros[:, BLANK] = np.log([doubt, 1] * count)
    zeros[::2, emissions.symbols.index(_ZERO)] = np.log(1 - doubt)
    rest = emissions.logs[max(written[seen][0] - 1, written[seen - 1][0] + 1) if seen else 0 :]
    return replace(emissions, logs=np.vstack([zeros, rest]), spellings=None)


def _last_dots(ink: Ink) -> int:
    """Count the dots at the right end. Gives 0 unless they are alike, and evenly spaced."""
    stats = cv2.connectedComponentsWithStats(above(ink, INK_THRESHOLD))[2][1:]
    if len(stats) < 3:
        return 0
    left, top, width, height, _ = stats[np.argsort(-stats[:, 0] - stats[:, 2] / 2)].T
    tallest, sizes = height.argmax(), np.maximum(width, height)
    count = int(np.argmin(sizes < _LARGEST * height[tallest]))
    if count < 2:
        return 0
    steps = -np.diff((left + width / 2)[:count])
    are_alike = all(x.max() < _ALIKE * x.min() for x in (sizes[:count], steps))
    are_round = (sizes < 2 * np.minimum(width, height))[:count].all()
    is_high = (top + height / 2)[:count].max() < top[tallest] + _LOWEST * height[tallest]
    return count if are_alike and are_round and is_high else 0
