"""Erases a row of separate printed boxes, such as a form has for the digits of a postcode."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.background import MIN_CONTRAST
from hwr_runtime.cleaning.ink import above

_FEWEST, _MOST = 3, 200
_SMALLEST, _LARGEST = 16, 400  # pixels in a box's side
_RECTANGULAR = 0.92  # the share of its rectangle that a box fills; a bold printed zero fills less
_SHARP = 0.96, 26  # that share, and the shorter side, of a box that is no zero even when empty
_THICKEST_WALL = 0.1  # of the shorter side
_ALIKE = 0.12  # the share by which the sizes of a row's boxes may differ
_FURTHEST = 2.5  # widths from the middle of one box to that of the next
_LEVELS = (0.2, 0.45)  # of the darkest mark: for pale boxes, and for those on a pattern
_CROWDED = 200_000  # pixels of ink; with fewer, tracing all of it is quick
_STROKE = np.ones((9, 9), np.uint8)  # a stroke that leaves a box is thinner than this
_FRINGE = np.ones((3, 3), np.uint8)


@dataclass(frozen=True)
class _Box:
    window: tuple[slice, slice]
    wall: Array
    """A 0/1 mask within the window, without the strokes that cross the wall."""
    centre: tuple[float, float]
    size: tuple[float, float]
    is_no_zero: bool
    """Whether it holds writing, or is too large and too square to be a printed zero."""


def without_boxes(page: Grey) -> Grey:
    """Return a crop with its boxes painted over as paper, or the same array if it has none."""
    if min(page.shape) < _SMALLEST:
        return page
    paper: Array = cv2.morphologyEx(page, cv2.MORPH_CLOSE, np.ones((15, 15), np.uint8))
    walls = walls_of(cv2.subtract(paper, page))
    return (
        page
        if walls is None
        else np.where(walls, np.minimum(paper, np.median(page)), page).astype("u1")
    )


def walls_of(darkness: Array) -> Array | None:
    """Return the 0/1 mask of the boxes that stand in rows, or None if there is none."""
    darkest = cv2.minMaxLoc(darkness)[1]
    for share in _LEVELS if darkest >= MIN_CONTRAST else ():
        if boxes := _in_rows([*_boxes(above(darkness, share * darkest))]):
            walls = np.zeros(darkness.shape, np.uint8)
            for box in boxes:
                walls[box.window] |= box.wall
            return walls
    return None


def _boxes(mask: Array) -> Iterator[_Box]:
    """Yield the thin rectangles. A digit may cross one, and may join two."""
    traced = _box_sized(mask) if cv2.countNonZero(mask) > _CROWDED else mask
    outlines, family = cv2.findContours(traced, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    with_holes = np.flatnonzero(family[0, :, 2] >= 0).tolist() if outlines else []
    rectangles = [(x, cv2.boundingRect(outlines[x])) for x in with_holes]
    for index, (x, y, width, height) in [
        (index, (x, y, width, height))
        for index, (x, y, width, height) in rectangles
        if _SMALLEST <= min(width, height) <= _LARGEST
        and cv2.contourArea(outlines[index]) > 0.5 * width * height
    ][:_MOST]:
        left, top = max(x - 6, 0), max(y - 6, 0)
        window = np.s_[top : y + height + 6, left : x + width + 6]
        filled = np.zeros_like(mask[window])
        cv2.drawContours(filled, outlines, index, (1,), cv2.FILLED, offset=(-left, -top))
        solid = cv2.morphologyEx(filled, cv2.MORPH_OPEN, _STROKE, borderValue=(0,))
        for outline in cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            (across, down), sides, angle = cv2.minAreaRect(outline)
            sides = sides if abs((angle + 90) % 180 - 90) < 45 else sides[::-1]
            share = cv2.contourArea(outline) / max(sides[0] * sides[1], 1)
            if (
                share >= _RECTANGULAR
                and min(sides) >= _SMALLEST - 1
                and max(sides) < 2.5 * min(sides)
            ):
                wall = _wall(outline, mask[window], _THICKEST_WALL * min(sides))
                if wall is not None:
                    is_sharp = share >= _SHARP[0] and min(sides) >= _SHARP[1]
                    is_no_zero = is_sharp or _holds_writing(outline, mask[window], min(sides))
                    centre = left + across, top + down
                    yield _Box(window, wall, centre, (sides[0], sides[1]), is_no_zero)


def _holds_writing(outline: Array, mask: Array, side: float) -> bool:
    inside = np.zeros_like(mask)
    cv2.drawContours(inside, [outline], 0, (1,), cv2.FILLED)
    reach = np.ones((2 * round(0.28 * side) + 1,) * 2, np.uint8)
    return bool((cv2.erode(inside, reach, borderValue=(0,)) & mask).any())


def _box_sized(mask: Array) -> Array:
    """Keep the marks that could be boxes. Noise makes one vast mark, with a million holes."""
    _, labels, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
    sides = stats[:, 2:4].min(axis=1)
    fits = (sides >= _SMALLEST) & (sides <= _LARGEST)
    fits[0] = False  # the paper
    kept: Array = fits.view(np.uint8)[labels]
    return kept


def _wall(outline: Array, mask: Array, thickest: float) -> Array | None:
    """Return the mask of a shape's wall, or None if that is too thick for a box's."""
    inside = np.zeros_like(mask)
    cv2.drawContours(inside, [outline], 0, (1,), cv2.FILLED)
    depth = cv2.distanceTransform(np.pad(inside, 1), cv2.DIST_C, 3)[1:-1, 1:-1].astype(int)
    inked = np.bincount(depth.ravel(), mask.ravel()) / np.bincount(depth.ravel())
    thickness = int(np.argmin(np.append(inked[1:], 0) > 0.5))
    if thickness > max(thickest, 2):
        return None
    wall = cv2.dilate(inside * (depth <= thickness), _FRINGE)
    # Where a stroke meets the wall it may go on over it or along it, so that stretch stays.
    strokes = cv2.morphologyEx(mask * (1 - wall), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8))
    reach = cv2.getStructuringElement(cv2.MORPH_CROSS, (2 * thickness + 3, 2 * thickness + 3))
    return wall * (1 - cv2.dilate(strokes, reach))


def _in_rows(boxes: list[_Box]) -> list[_Box]:
    """Keep the boxes that have enough others of their size beside them."""
    if len(boxes) < _FEWEST:
        return []
    centres, sizes = np.array([x.centre for x in boxes]), np.array([x.size for x in boxes])
    apart = abs(centres[:, None] - centres) / sizes
    is_alike = (abs(sizes[:, None] / sizes - 1) < _ALIKE).all(axis=2)
    is_beside = is_alike & (apart[..., 0] < _FURTHEST) & (apart[..., 1] < 0.3)
    in_a_row = is_beside[is_beside.sum(axis=1) >= _FEWEST].any(axis=0)
    is_like_a_box = (is_alike & (apart[..., 1] < 0.3))[:, [x.is_no_zero for x in boxes]].any(axis=1)
    return [box for box, is_kept in zip(boxes, in_a_row & is_like_a_box, strict=True) if is_kept]
