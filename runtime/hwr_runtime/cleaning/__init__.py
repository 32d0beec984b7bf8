"""Cleaning: separates the writing from the page, before any step of a recipe.

The stages, in order. Those marked * came with version 2.

1. `undithered`* and `without_dark_ground`* undo a one-bit scanner's dots and a segmenter's mask.
2. `darkness_of` removes the background: the paper's tone, shadows and texture.
3. `without_scanner_border` removes what lies around the paper, and `without_streaks`* its dust.
4. `_coarsened` lowers the resolution of a fine scan.
5. `erase_fading_lines`* erases very light ruled lines.
6. `without_speckle` removes noise that is scattered over the page.
7. `erase_form_lines` erases ruled lines, boxes and combs*, and corrects their skew.
8. `at_the_edges`* erases the neighbours' writing, and finds whether the crop has cut its own.
9. `writing_of` drops stray marks but not light dots*, crops the margins and scales the result.

A field of a form has a last stage of its own, in `fields`. `colours` serves a second reading.

Cleaning has versions. A bundle names the one that it was made with, since a device checks the
scores of the bundle's probe images to 1 %. A released version must never change: any change to the
output needs a new version.
"""

import math

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey, Ink
from hwr_runtime.cleaning.background import COARSE, MIN_CONTRAST, darkness_of
from hwr_runtime.cleaning.cut_outs import without_dark_ground
from hwr_runtime.cleaning.dither import undithered
from hwr_runtime.cleaning.edges import Room, at_the_edges
from hwr_runtime.cleaning.form_lines import erase_fading_lines, erase_form_lines
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, extent, ink_level, mask_pen_width
from hwr_runtime.cleaning.scanner_border import without_scanner_border
from hwr_runtime.cleaning.specks import without_speckle, writing_in
from hwr_runtime.cleaning.streaks import without_streaks
from hwr_runtime.cleaning.writing import Writing

CLEANING_RELEASES = {1: "0.1.0", 2: "0.2.0"}
"""Each version of cleaning a crop, and the release of hwr that added it. A form with a document
may also have version 3; see `layout.locators`."""
NEWEST_CLEANING = max(CLEANING_RELEASES)
MAX_HEIGHT, MAX_WIDTH = 96, 384
"""Cleaned writing is shrunk to fit this, at least twice the size at which it is read."""

_BROAD_PEN = 8  # pixels; a scan with strokes this wide can be halved
_MAX_DUST = 2  # pixels; a page with no longer mark is blank
_CLEAR_OF_EDGE = 4  # pixels
_NEIGHBOURHOOD = np.ones((3, 3), np.uint8)
# half the width of the ramp around the threshold, as a share of the ink level
_EDGE_SOFTNESS = 0.25


def clean(page: Grey, version: int = NEWEST_CLEANING) -> Ink | None:
    """Return the writing on a page, cropped and with ink from 0 to 1, or None if it is blank."""
    return word.ink if (word := cleaned_word(page, version)) else None


def cleaned_word(page: Grey, version: int) -> Writing | None:
    """Run all the stages. Returns None for a blank."""
    if (found := marks_of(restored(page, version)[0], version, is_word=True)) is None:
        return None
    darkness, level, is_clipped = found
    ink = writing_of(darkness, level, dust_size(page), light_dots=version >= 2)
    return None if ink is None else Writing(ink, is_clipped=is_clipped)


def restored(page: Grey, version: int) -> tuple[Grey, int, int]:
    """Run stage 1. Returns what is left of the page, and its left and top there."""
    return without_dark_ground(undithered(page)) if version >= 2 else (page, 0, 0)


def marks_of(
    page: Grey, version: int, is_word: bool, room: Room = (0, 0, 0, 0)
) -> tuple[Array, int, bool] | None:
    """Run stages 2 to 8. Returns None for an even page, or else the darkness, its `ink_level`, and
    whether the writing is clipped.

    Only a word is turned level. Any other result differs from the page in scale alone.
    """
    darkness, is_new = darkness_of(page), version >= 2
    if darkness is None:
        return None
    darkness = without_scanner_border(darkness)
    height, darkness = len(darkness), _coarsened(without_streaks(darkness) if is_new else darkness)
    left, top, right, bottom = (math.ceil(side * len(darkness) / height) for side in room)
    room = left, top, right, bottom
    erased, level = _without_print(darkness, is_new, deskew=is_word)
    if not is_new:
        return erased, level, False
    if erased.shape != darkness.shape:  # it was turned, and has lost its edges
        unturned = _without_print(darkness, is_new, deskew=False)
        return erased, level, at_the_edges(*unturned, is_word, room)[1]
    darkness, is_clipped = at_the_edges(erased, level, is_word, room)
    return darkness, level if darkness is erased else ink_level(darkness), is_clipped


def _without_print(darkness: Array, is_new: bool, deskew: bool) -> tuple[Array, int]:
    """Run stages 5 to 7, and return the darkness with its `ink_level`."""
    level = ink_level(darkness)
    if is_new and (erased := erase_fading_lines(darkness, level, deskew)) is not darkness:
        darkness, level = erased, ink_level(erased)
    if (erased := without_speckle(darkness, level)) is not darkness:
        darkness, level = erased, ink_level(erased)
    for _ in range(2):  # one line can hide another that runs beside it
        if (erased := erase_form_lines(darkness, level, deskew, combs=is_new)) is darkness:
            break
        darkness, level = erased, ink_level(erased)
    return darkness, level


def dust_size(page: Grey) -> int:
    """Return the length in pixels that some mark must exceed for the page not to be blank."""
    return _MAX_DUST if min(page.shape) > 2 * COARSE else 0


def writing_of(darkness: Array, level: int, dust: int = 0, light_dots: bool = False) -> Ink | None:
    """Drop stray marks, then crop and scale the writing. This is the last stage of cleaning.

    `darkness` must be free of background and ruled lines, and `level` is its `ink_level`. Returns
    None if the ink is too faint, or if no connected component is longer than `dust` pixels.
    """
    if level < MIN_CONTRAST:
        return None
    threshold = INK_THRESHOLD * level
    marks = extent(mask := above(darkness, threshold))
    # At the image's edge, a light dot cannot be told from what is left of a ruled line.
    light_dots &= min(marks[0].start, len(mask) - marks[0].stop) >= _CLEAR_OF_EDGE
    darkness, writing = darkness[marks], writing_in(mask[marks], dust, light_dots)
    if writing is None:
        return None
    if max(darkness.shape) <= COARSE:  # in so small an image, the grey levels hold the detail
        gain, offset = 255 / darkness.max(), 0.0
    else:
        gain = 255 / (2 * _EDGE_SOFTNESS * level)
        offset = 127.5 - gain * threshold
    soft = cv2.addWeighted(darkness, gain, darkness, 0, offset)
    soft = cv2.multiply(soft, cv2.dilate(writing, _NEIGHBOURHOOD))
    return _shrink(soft[extent(writing)])


def _coarsened(darkness: Array) -> Array:
    """Halve the image while its strokes stay broad, so that a fine scan costs no extra time."""
    while min(darkness.shape) > MAX_HEIGHT:
        if mask_pen_width(above(darkness, cv2.minMaxLoc(darkness)[1] / 2)) < _BROAD_PEN:
            break
        height, width = (side // 2 for side in darkness.shape)
        whole = darkness[: 2 * height, : 2 * width]
        darkness = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    return darkness


def _shrink(soft: Array) -> Ink:
    height, width = soft.shape
    scale = min(MAX_HEIGHT / height, MAX_WIDTH / width)
    if scale < 1:
        size = (max(1, round(width * scale)), max(1, round(height * scale)))
        soft = cv2.resize(soft, size, interpolation=cv2.INTER_AREA)
    return np.divide(soft, max(1, cv2.minMaxLoc(soft)[1]), dtype=np.float32)
