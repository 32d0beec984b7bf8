"""Finds small raised cents, as in 225⁰⁰, by measuring the ink.

The line network has a symbol for them, but it reads a line that has been straightened, in which
they have sunk most of the way. To miss them makes an amount a hundred times too large.
"""

from dataclasses import replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.ctc.emissions import BLANK, LOWEST, Emissions
from hwr_runtime.ctc.normalising import across
from hwr_runtime.text.lines import RAISED

# In heights of the digits before them. Chosen on real figures and on composed ones.
_SMALL = (0.3, 0.72)
_LIFTS, _CHANCES = (
    (0.28, 0.42),
    (0, 0.99),
)  # from the line to their feet, and what that makes likely
_TOP = 0.88  # they reach at least this far above the line


def with_raised_cents(emissions: Emissions, ink: Ink) -> Emissions:
    """Return the emissions with RAISED before the last digits, if those are small and high."""
    columns = [x for x, symbol in emissions.written if symbol.isdigit() and symbol.isascii()]
    if RAISED not in emissions.symbols or len(columns) < 3:
        return emissions
    count, chance = _raised(ink, across(np.array(columns), len(emissions.logs)) * ink.shape[1])
    if count not in (2, 3) or count == len(columns) or chance <= emissions.chance_of(RAISED):
        return emissions
    logs, raised = emissions.logs.copy(), emissions.symbols.index(RAISED)
    logs[:, BLANK], logs[:, raised] = np.logaddexp(logs[:, BLANK], logs[:, raised]), LOWEST
    column = np.full(len(emissions.symbols), LOWEST, np.float32)
    column[[raised, BLANK]] = np.log([chance, 1 - chance])
    # It goes just after the last of them from the right, so before any comma.
    path, place = logs.argmax(axis=1), columns[count - 1]
    place += int(np.argmax(path[place:] != path[place]))
    return replace(emissions, logs=np.insert(logs, place, column, axis=0), spellings=None)


def _raised(ink: Ink, digits: Array) -> tuple[int, float]:
    """Return how many digits are small ones at the end, and the chance that they are raised.

    digits: where each one is across the ink, from the right.
    """
    left, top, width, height, _ = cv2.connectedComponentsWithStats(above(ink, INK_THRESHOLD))[2][
        1:
    ].T
    middles, feet = left + width / 2, top + height
    is_digit = left <= digits[0] + 0.1 * len(ink)  # and no guard or sign after them
    if is_digit.sum() < 2:
        return 0, 0.0
    usual = np.median(np.sort(height[is_digit])[::-1][: max(min(len(digits) - 2, 3), 1)])
    whole = np.flatnonzero(is_digit & (height > _SMALL[1] * usual))
    whole = whole[middles[whole].argsort()][-3:]
    line, tall = np.median(feet[whole]), np.median(height[whole])
    small = is_digit & (middles > middles[whole[-1]]) & (height > _SMALL[0] * tall)
    small &= top < line - tall / 2  # a comma is not among them
    if not small.any() or np.median(line - top[small]) < _TOP * tall:
        return 0, 0.0
    count = int((digits >= left[small].min() - 0.05 * tall).sum())
    return count, float(np.interp((line - feet[small].max()) / tall, _LIFTS, _CHANCES))
