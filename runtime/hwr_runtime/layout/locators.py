"""Locators: each finds the writing that may be a field's on a sheet, and cleans it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.fields import clean_field, ink_of
from hwr_runtime.cleaning.ink import ink_level
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.layout.lines import lines_of
from hwr_runtime.layout.pieces import Patch
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.layout.zones import writing_in

CLEANED_ONCE = 3
"""The version of a form's cleaning from which a patch of a cleaned page is not cleaned again."""

_MARGIN = 8  # pixels of paper around a patch, so that cleaning takes no stroke for a cut edge


class Locator(Protocol):
    def patches(self, sheet: Sheet) -> list[Patch]:
        """Return the pieces of writing that may be the field's, in the order of reading."""


@dataclass(frozen=True)
class InZone:
    """Takes all the writing in a field's zone as one piece."""

    zone: tuple[float, ...]
    others: tuple[tuple[float, ...], ...] = ()
    """The other fields' zones, whose writing is theirs."""

    def patches(self, sheet: Sheet) -> list[Patch]:
        patch = writing_in(sheet, sheet.box_of(self.zone), [*map(sheet.box_of, self.others)])
        return [patch] if patch else []


@dataclass(frozen=True)
class EachLine:
    """Takes each line of a zone, or of the whole sheet."""

    zone: tuple[float, ...] | None = None

    def patches(self, sheet: Sheet) -> list[Patch]:
        if self.zone is None:
            return lines_of(sheet.darkness, sheet.mask)
        if (patch := writing_in(sheet, sheet.box_of(self.zone))) is None:
            return []
        left, top, right, bottom = patch.box
        mask = sheet.mask[top:bottom, left:right] * (patch.darkness > 0)
        return lines_of(patch.darkness, mask, left, top)


def cleaned(patches: Sequence[Patch], version: int) -> list[Writing]:
    """Return the writing of those patches that have any, with its boxes on the sheet."""
    return [writing for patch in patches if (writing := _cleaned(patch, version))]


def _cleaned(patch: Patch, version: int) -> Writing | None:
    check_time()
    darkness = np.pad(patch.darkness, _MARGIN)
    if version < CLEANED_ONCE:
        writing = clean_field(255 - darkness, version)
    elif marks := ink_of(darkness, ink_level(darkness)):
        ink, (left, top, right, bottom) = marks
        writing = Writing(ink, marks[1], scan=255 - darkness[top:bottom, left:right])
    else:
        return None
    if writing is None:
        return None
    x, y, (left, top, right, bottom) = patch.left - _MARGIN, patch.top - _MARGIN, writing.box
    return replace(writing, box=(left + x, top + y, right + x, bottom + y))
