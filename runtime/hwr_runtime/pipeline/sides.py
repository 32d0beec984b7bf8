"""Takes the front and the back of one item, which a scanner has saved as two pages."""

from collections.abc import Sequence
from dataclasses import replace

from hwr_runtime.results import Result


def front_of(sides: Sequence[Result]) -> tuple[int, Result]:
    """Return which of one or two sides is the front, and the item's result.

    Either may come first. Two fronts are two items, and a side that is unread may be one.
    """
    for index, side in enumerate(sides):
        if side.error or side.reason == "timeout":
            return index, side
    fronts = [index for index, side in enumerate(sides) if _is_a_front(side)]
    if len(fronts) > 1:
        first = fronts[0]
        return first, replace(sides[first], accepted=False, confidence=0.0, reason="several-items")
    index = max(fronts or range(len(sides)), key=lambda x: (sides[x].reason != "blank", -x))
    return index, sides[index]


def _is_a_front(side: Result) -> bool:
    """A back may have a number on it, such as an account's, but has no second field."""
    read = sum(own.label is not None for own in side.fields.values())
    return side.accepted or side.reason == "several-items" or read > 1
