"""Fills with paper the dark ground that a segmenter leaves around the polygon that it cuts out."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.background import COARSE, MIN_CONTRAST, rim
from hwr_runtime.cleaning.ink import above, extent, mask_pen_width, ranked

_DARK, _NOISE = 80, 24  # grey levels: the lightest ground, and how much JPEG makes it vary
_ON_RIM = 0.2  # the least share of the image's edge that is ground
_STROKE = 0.15  # of the shorter side; a narrower run of dark from the edge is a stroke
# What shows that the rest is paper with writing on it, and not light writing on the ground.
_SOLID, _BROADER, _SPREAD = 0.5, 2.5, 0.25
_FRINGE = np.ones((5, 5), np.uint8)


def without_dark_ground(page: Grey) -> tuple[Grey, int, int]:
    """Return the polygon's box, filled, with its left and top. Any other page is returned whole."""
    if (found := _polygon(page)) is None:
        return page, 0, 0
    (rows, columns), (inside, paper) = extent(found[0]), found
    return np.where(inside, page, np.uint8(paper))[rows, columns].copy(), columns.start, rows.start


def _polygon(page: Grey) -> tuple[Array, int] | None:
    """Return the 0/1 mask of what is not ground, and the paper's grey level."""
    level = sorted([page[0, 0], page[0, -1], page[-1, 0], page[-1, -1]])[1]
    if level > _DARK or min(page.shape) <= COARSE:  # it fills two corners or more
        return None
    dark = 1 - above(page, int(level) + _NOISE)
    if rim(dark).mean() < _ON_RIM:
        return None
    window = np.ones((1, int(_STROKE * min(page.shape)) | 1), np.uint8)
    ground: Array = _from_both_ends(dark, window) | _from_both_ends(dark.T, window).T
    inside = 1 - cv2.dilate(ground, _FRINGE)
    if not inside.any():
        return None
    paper = int(ranked(page[inside > 0], 0.6))
    if paper - int(level) < 3 * MIN_CONTRAST or not _is_written_paper(page, inside, paper):
        return None
    return inside, paper


def _from_both_ends(dark: Array, window: Array) -> Array:
    """Return the dark runs that lead down from the top and up from the bottom, less narrow ones."""
    rows, found = np.arange(len(dark))[:, None], np.zeros(dark.shape, np.uint8)
    for order in (1, -1):
        depths = np.where(dark.all(axis=0), len(dark), dark[::order].argmin(axis=0))
        wide = cv2.morphologyEx(depths[None].astype(np.float32), cv2.MORPH_OPEN, window)
        # The tip of a wedge is narrow too, but unlike a stroke it is not much deeper.
        found[::order] |= rows < np.where(depths <= wide + window.size / 2, depths, wide)
    return found


def _is_written_paper(page: Grey, inside: Array, paper: int) -> bool:
    light = above(page, paper - 2 * MIN_CONTRAST) & inside
    marks, box = inside - light, inside[extent(inside)]
    if not marks.any():
        return bool(inside.mean() > _SOLID)
    return (
        box.mean() > _SOLID
        and marks[extent(marks)].shape[1] > _SPREAD * min(box.shape)
        and mask_pen_width(light) > _BROADER * mask_pen_width(marks)
    )
