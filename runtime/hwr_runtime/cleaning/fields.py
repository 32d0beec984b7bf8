"""The last stage of cleaning for a field, which holds a line of text or a number.

Unlike a word, a field keeps its full length, its faint strokes and its lone dots: a dot may be an
Eastern zero.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey, Ink
from hwr_runtime.cleaning import NEWEST_CLEANING, marks_of, restored
from hwr_runtime.cleaning.background import MIN_CONTRAST
from hwr_runtime.cleaning.boxes import without_boxes
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, mask_pen_width
from hwr_runtime.cleaning.noise import is_all_noise
from hwr_runtime.cleaning.writing import Writing

_DUST = 2  # pixels; a field with no longer mark is blank
_SPECK_AREA = 0.1  # of the squared pen width; a dot is about 1
_DOT_SIZE, _SLIVER = 3, 0.6  # pen widths
# A dot is stray beyond these distances from the other writing, in heights of that writing.
_REACH_ACROSS, _REACH_DOWN = 1.6, 0.5
_CUT_OUT_COVER = 0.8  # of its box; writing alone covers far less
_SMALLEST_CUT_OUT = 32  # pixels
_PAPER, _FULL_INK = 0.1, 0.85  # shares of the ink level, which become 0 and 1


def clean_field(page: Grey, version: int = NEWEST_CLEANING) -> Writing | None:
    """Return the writing in a field, or None if the field is blank."""
    if is_all_noise(page):
        return None
    page, cut_left, cut_top = restored(page, version)
    x, y, width, height = _inside_plain_margin(page)
    room = x, y, page.shape[1] - x - width, len(page) - y - height
    page = without_boxes(np.ascontiguousarray(page[y : y + height, x : x + width]))
    found = marks_of(page, version, is_word=False, room=room)
    if found is None or (marks := ink_of(*found[:2])) is None:
        return None
    scale = round(page.shape[1] / found[0].shape[1])  # a fine scan has been halved
    left, top, right, bottom = (scale * each for each in marks[1])
    x, y = x + cut_left, y + cut_top
    box = x + left, y + top, x + right, y + bottom
    return Writing(marks[0], box, found[2], page[top:bottom, left:right])


def ink_of(darkness: Array, level: int) -> tuple[Ink, tuple[int, int, int, int]] | None:
    """Crop to the writing and scale its darkness. Returns that with its box, or None for a blank.

    `darkness` must be free of background and ruled lines, and `level` is its `ink_level`.
    """
    if level < MIN_CONTRAST or (box := _bounds(above(darkness, INK_THRESHOLD * level))) is None:
        return None
    left, top, right, bottom = box
    ink = darkness[top:bottom, left:right].astype(np.float32)
    return ((ink - _PAPER * level) / ((_FULL_INK - _PAPER) * level)).clip(0, 1), box


def _inside_plain_margin(page: Grey) -> tuple[int, ...]:
    """Return the left, top, width and height of a cut-out that lies on a ground of one grey level.

    Such a margin would hide that the paper is patterned all over. Any other page is taken whole.
    """
    differs = (page != page[0, 0]).view(np.uint8)
    x, y, width, height = cv2.boundingRect(differs)
    is_cut_out = cv2.countNonZero(differs) > _CUT_OUT_COVER * width * height
    if is_cut_out and min(width, height) >= _SMALLEST_CUT_OUT:
        return x, y, width, height
    return 0, 0, page.shape[1], page.shape[0]


def _bounds(mask: Array) -> tuple[int, int, int, int] | None:
    """Return the box of the strokes, and of the dots that lead away from them in short steps."""
    stats = cv2.connectedComponentsWithStats(mask, connectivity=8)[2][1:]
    if not len(stats) or stats[:, 2:4].max() <= _DUST:
        return None
    pen, starts, ends = mask_pen_width(mask), stats[:, :2], stats[:, :2] + stats[:, 2:4]
    areas, lengths = stats[:, cv2.CC_STAT_AREA], stats[:, 2:4].max(axis=1)
    # The edge of a sheet or of a cut-out leaves a hairline along the image's border.
    on_border = (starts <= 1) | (ends >= np.array(mask.shape[::-1]) - 1)
    is_sliver = (on_border & (stats[:, 2:4] <= _SLIVER * pen)).any(axis=1)
    kept = (lengths > _DOT_SIZE * pen) & ~is_sliver
    kept = kept if kept.any() else areas >= areas.max() / 3
    dots = ~kept & ~is_sliver & (areas >= _SPECK_AREA * pen**2)
    height = ends[kept, 1].max() - starts[kept, 1].min()
    reach = np.maximum(height, 6 * pen) * np.array([_REACH_ACROSS, _REACH_DOWN])
    while True:
        low, high = starts[kept].min(axis=0), ends[kept].max(axis=0)
        near = dots & ~kept & (np.maximum(low - ends, starts - high) <= reach).all(axis=1)
        if not near.any():
            return int(low[0]), int(low[1]), int(high[0]), int(high[1])
        kept |= near
