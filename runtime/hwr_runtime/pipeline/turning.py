"""Chooses among the readings of an image in its four turns."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.decision.calibration import log_odds
from hwr_runtime.results import Result
from hwr_runtime.text.lines import TO_ASCII_DIGITS

TURNS = range(4)
"""Quarter turns anticlockwise, as `np.rot90` counts them."""

_ValueOf = Callable[[str], str | None]

_LEAD = 1.5  # in log odds, over another turn's other answer; tuned on the training words
# What each digit becomes upside down, within one set or from one into the other.
_UPSIDE_DOWN = (("01689", "01986"), ("٠١٥٧٨", "٠١٥٨٧"), ("0169", "٥١٩6"), ("١٥٩", "106"))


def best_turn(results: Sequence[Result], shape: tuple[int, ...], value_of: _ValueOf) -> Result:
    """Return the best of the results of TURNS, which is not accepted if another turn rivals it.

    `shape` is the given image's, to which the boxes are turned back. `value_of` is the reader's.
    """
    turn = max(TURNS, key=lambda index: _merit(results[index]))
    best = results[turn]
    rivals = (x for x in results if x.confidence and x.label != best.label)
    is_rivalled = any(log_odds(best.confidence) - log_odds(x.confidence) < _LEAD for x in rivals)
    if best.accepted and (is_rivalled or _is_another_upside_down(best, value_of)):
        best = replace(best, accepted=False, reason="ambiguous")
    return in_given_image(best, turn, shape)


def _merit(result: Result) -> tuple[bool, bool, bool, float, float]:
    """A mismatch and a clipped word have no confidence, yet they say more than a wild guess."""
    is_telling = result.reason in ("mismatch", "clipped")
    fields = sum(each.confidence for each in result.fields.values())
    return result.accepted, result.confidence > 0.5, is_telling, result.confidence, fields


def _is_another_upside_down(result: Result, value_of: _ValueOf) -> bool:
    """Whether all that is written is digits that make another value of the field when turned."""
    written = "".join((result.text or result.label or "").split())
    for upright, turned in _UPSIDE_DOWN:
        if set(written) <= set(upright):
            digits = written[::-1].translate(str.maketrans(upright, turned))
            if value_of(digits.translate(TO_ASCII_DIGITS)) not in (None, result.label):
                return True
    return False


def turned_back(points: Array, turn: int, shape: tuple[int, ...]) -> Array:
    """Return where points (points, 2) of a turned image are in the given one, of this shape."""
    for done in range(turn, 0, -1):
        points = np.column_stack([shape[done % 2] - points[:, 1], points[:, 0]])
    return points


def in_given_image(result: Result, turn: int, shape: tuple[int, ...]) -> Result:
    """Return a turned image's result with its `rotation`, and its boxes turned back."""
    if result.box:
        corners = np.sort(turned_back(np.reshape(result.box, (2, 2)), turn, shape), axis=0)
        result = replace(result, box=tuple(corners.ravel().tolist()))
    fields = {name: in_given_image(each, turn, shape) for name, each in result.fields.items()}
    return replace(result, fields=fields, rotation=90 * turn)
