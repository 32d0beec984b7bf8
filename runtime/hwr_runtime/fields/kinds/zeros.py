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
_DISPUTED = 0.2  # likewise where the network has seen none, or more, or has missed a digit


def with_counted_zeros(emissions: Emissions, ink: Ink) -> Emissions:
    """Return the emissions with a zero for each dot, unless the network has seen far fewer."""
    written = [(x, symbol) for x, symbol in emissions.written if symbol != " "]
    seen = next((n for n, (_, symbol) in enumerate(written) if symbol not in (_ZERO, ".")), 0)
    if RAISED not in emissions.symbols or not written or written[seen][1] not in ARABIC_DIGITS[1:]:
        return emissions
    count, others = _last_dots(ink)
    if count < 2 or (seen and count > seen + 2):
        return emissions
    zeros = np.full((2 * count, len(emissions.symbols)), LOWEST, np.float32)
    has_the_rest = sum(x.isdigit() and x != _ZERO for _, x in written) >= others
    doubt = _MISCOUNTED if 0 < seen <= count and has_the_rest else _DISPUTED
    zeros[:, BLANK] = np.log([doubt, 1] * count)
    zeros[::2, emissions.symbols.index(_ZERO)] = np.log(1 - doubt)
    rest = emissions.logs[written[seen][0] :]
    return replace(emissions, logs=np.vstack([zeros, rest]), spellings=None)


def _last_dots(ink: Ink) -> tuple[int, int]:
    """Count the dots at the right end, if alike and evenly spaced, and the larger marks."""
    stats = cv2.connectedComponentsWithStats(above(ink, INK_THRESHOLD))[2][1:]
    if len(stats) < 3:
        return 0, 0
    left, top, width, height, _ = stats[np.argsort(-stats[:, 0] - stats[:, 2] / 2)].T
    tallest, sizes = height.argmax(), np.maximum(width, height)
    is_small = sizes < _LARGEST * height[tallest]
    end = (left + width)[~is_small].max()  # a piece that has broken off a digit is before this
    count = int(np.argmin(is_small & (left + width / 2 > end)))
    if count < 2:
        return 0, 0
    steps = -np.diff((left + width / 2)[:count])
    are_alike = all(x.max() < _ALIKE * x.min() for x in (sizes[:count], steps))
    are_round = (sizes < 2 * np.minimum(width, height))[:count].all()
    is_high = (top + height / 2)[:count].max() < top[tallest] + _LOWEST * height[tallest]
    others = int((sizes[count:] > sizes[:count].max()).sum())
    return count * bool(are_alike and are_round and is_high), others
