"""Shows the fields' readers their parts of a sheet."""

from dataclasses import replace

import numpy as np

from hwr_runtime.fields.reading import FieldReader, Seen
from hwr_runtime.page.pieces import Patch
from hwr_runtime.page.sheet import Sheet
from hwr_runtime.page.zones import writing_in

_MARGIN = 8  # pixels of paper around a patch, so that cleaning takes no stroke for a cut edge


def seen_in_zone(sheet: Sheet, readers: dict[str, FieldReader], name: str) -> Seen | None:
    """Run one field's network on its zone. Returns None if that is blank."""
    zones = {key: sheet.box_of(x.field.zone) for key, x in readers.items() if x.field.zone}
    patch = writing_in(sheet, zones.pop(name), list(zones.values()))
    return seen_in(patch, readers[name]) if patch else None


def seen_in(patch: Patch, reader: FieldReader) -> Seen | None:
    """Run a field's network on a patch. The writing's box is on the sheet."""
    page = 255 - np.pad(patch.darkness, _MARGIN)
    if (seen := reader.see(page)) is None:
        return None
    x, y, (left, top, right, bottom) = patch.left - _MARGIN, patch.top - _MARGIN, seen.writing.box
    box = left + x, top + y, right + x, bottom + y
    return replace(seen, writing=replace(seen.writing, box=box))
