"""Takes a stamp off a colour scan, by the colour of its ink.

An ink absorbs the three channels in fixed proportions, however thinly it lies. The marks are
clustered by those proportions, and each pixel near a stamp is then unmixed into the two inks.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.background import rim
from hwr_runtime.cleaning.ink import above, extent, mask_pen_width

_MARKED = 0.3  # a pixel is a mark if it absorbs this much of the paper's light in some channel
_APART = np.cos(np.radians(6))  # inks whose proportions are nearer than this are one
_LEAST_SHARE, _LEAST_PIXELS = 0.03, 30  # of the marks, for an ink; a page's bed may be most of them
_SAMPLED, _ROUNDS = 4000, 6
_TALLER = 1.3  # a stamp is this many times as high as a line of writing, or else lies over it
_SHORTEST = 0.7  # even then, writing is lower than this only beside its stamp
_OVER = 0.25  # of the narrower of the two
_RING, _FRAME = 0.07, 0.45  # of a page's longer side: a stamp's least height, and its most width
_BROADEST = 8  # pixels, of a stamp's lines
_GHOST = 0.1  # of a stamp, what JPEG's blurred colours make look like the pen
_OPEN = 2  # a ring's outline holds this many times its ink
_RIMMED = 0.7  # the share of that outline that is inked
_ARCS = 0.4  # that share, for a ring that runs out of the crop
_CUT = 2  # pixels
_HALO, _NEXT = np.ones((5, 5), np.uint8), np.ones((3, 3), np.uint8)
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def without_each_stamp(grey: Grey, colour: Array, is_page: bool) -> Iterator[Grey]:
    """Yield the scan without each ink that may be a stamp's. Most scans have none.

    colour: (height, width, 3), of which `grey` is the grey version.
    is_page: whether it is a whole page, and not one word or field.
    """
    step = max(1, int((grey.size / _SAMPLED) ** 0.5))
    paper = np.quantile(colour[::step, ::step], 0.7, axis=(0, 1)).clip(1).astype(np.float32)
    is_mark = 1 - cv2.inRange(colour, (1 - _MARKED) * paper, np.full(3, 255, np.float32)) // 255
    marks = (1 - colour[is_mark > 0] / paper).clip(0)
    if len(marks) < 2 * _LEAST_PIXELS or len(inks := _inks(marks, is_page)) < 2:
        return
    owners = np.zeros(grey.shape, np.uint8)
    owners[is_mark > 0] = 1 + (marks @ inks.T).argmax(axis=1)
    for index in range(len(inks)):
        own = (owners == index + 1).view(np.uint8)
        if is_page:
            own &= _within_rings(_solid(own))
        elif not _may_be_stamp(_solid(own), _solid(is_mark - own)):
            continue
        if own.any():
            near, kept = cv2.dilate(own, _HALO) > 0, grey.copy()
            light = _unmixed((1 - colour[near] / paper).clip(0), inks, index)
            kept[near] = np.rint(light * (paper @ _LUMA)).clip(0, 255)
            yield _bridged(kept, grey, _solid(own))


def _inks(marks: Array, is_page: bool) -> Array:
    """Return the distinct inks (inks, 3) among the marks (marks, 3), as unit vectors.

    It is k-means on the sphere, in which a strong mark counts for more than a stroke's fringe. A
    crop has at most two inks, and a page has its print as a third.
    """
    marks, least = marks[:: 1 + len(marks) // _SAMPLED], _LEAST_SHARE / (10 if is_page else 1)
    directions, inks = _unit(marks), _unit(marks.sum(axis=0, keepdims=True))
    for _ in range(1 + is_page):
        nearness = (directions @ inks.T).max(axis=1)
        far = nearness.argsort()[int(least / 2 * len(marks))]
        more = np.vstack([inks, directions[far]])
        for _ in range(_ROUNDS):
            is_own = (marks @ more.T).argmax(axis=1) == np.arange(len(more))[:, None]
            more = _unit(is_own @ (marks * marks.max(axis=1, keepdims=True)))
        if is_own.mean(axis=1).min() < least or np.triu(more @ more.T, 1).max() > _APART:
            break
        inks = more
    return inks


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-6)


def _solid(mask: Array) -> Array:
    """Return a mask without the lone pixels that the fringe of another ink gives it."""
    return mask & above(cv2.boxFilter(mask, -1, (3, 3), normalize=False), 2)


def _within_rings(mask: Array) -> Array:
    """Fill the large rings and frames. The same ink elsewhere may be an alteration."""
    filled, joined = np.zeros_like(mask), cv2.dilate(mask, _HALO, iterations=2)
    for outline in cv2.findContours(joined, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        x, y, width, height = cv2.boundingRect(outline)
        shorter, longer = np.sort([width, height]) / max(mask.shape)
        if shorter > _RING and longer < _FRAME and _has_rim(mask[y : y + height, x : x + width]):
            cv2.fillConvexPoly(filled, cv2.convexHull(outline), (1,))
    return filled


def _has_rim(mask: Array, least: float = _RIMMED) -> bool:
    """Whether ink runs along its own outline, as a stamp's does and a crossing-out's does not.

    What lies on the image's edge is not counted, since a crop cuts a ring there.
    """
    hull, outline = cv2.convexHull(cv2.findNonZero(mask)), np.zeros_like(mask)
    inner = cv2.polylines(outline, [hull], True, (1,))[_CUT:-_CUT, _CUT:-_CUT] > 0
    along = cv2.dilate(mask, _NEXT)[_CUT:-_CUT, _CUT:-_CUT][inner]
    is_open = cv2.contourArea(hull) > _OPEN * cv2.countNonZero(mask)
    return bool(is_open and along.size and along.mean() > least)


def _has_lettering(mask: Array, rest: Array) -> bool:
    """Whether it has a few small pieces, once those that the pen has parted are joined again."""
    reach = 2 * min(round(mask_pen_width(rest)), _BROADEST) + 1
    grown: Array = cv2.dilate(mask, np.ones((reach, reach), np.uint8))
    joined = grown & cv2.dilate(rest, _NEXT) | mask
    sizes = cv2.connectedComponentsWithStats(joined)[2][1:, 2:4].max(axis=1)
    is_letter = (sizes > 3 * mask_pen_width(mask)) & (sizes < max(mask[extent(mask)].shape) / 3)
    return bool(is_letter.sum() >= 3)


def _may_be_stamp(own: Array, rest: Array) -> bool:
    """A crossing-out is no stamp, nor a digit added in another pen, nor the writing itself."""
    if not (own.any() and rest.any()):
        return False
    if not (_has_rim(own, _ARCS if rim(own).any() else _RIMMED) or _has_lettering(own, rest)):
        return False
    (rows, columns), (other_rows, other_columns) = extent(own), extent(rest)
    tallness = (rows.stop - rows.start) / (other_rows.stop - other_rows.start)
    shared = min(columns.stop, other_columns.stop) - max(columns.start, other_columns.start)
    narrower = min(x.stop - x.start for x in (columns, other_columns))
    return tallness > _TALLER or (tallness > _SHORTEST and shared > _OVER * narrower)


def _unmixed(marks: Array, inks: Array, stamp: int) -> Array:
    """Return the share of the paper's light that each mark (marks, 3) has without one ink."""
    absorbed, least = np.zeros(len(marks)), np.full(len(marks), np.inf)
    for other in np.delete(inks, stamp, axis=0):
        pair = np.array([other, inks[stamp]])
        amounts = marks @ np.linalg.pinv(pair)
        error = np.square(marks - amounts.clip(0) @ pair).sum(axis=1)
        own, stamps = (amounts.clip(0) * (pair @ _LUMA)).T
        own = np.minimum((own - _GHOST * stamps).clip(0), marks @ _LUMA)
        absorbed, least = np.where(error < least, own, absorbed), np.minimum(error, least)
    return 1 - absorbed


def _bridged(kept: Grey, grey: Grey, stamp: Array) -> Grey:
    """Close the gaps in the strokes, where a stamp that absorbs all that the pen does hid it."""
    side = 2 * min(round(mask_pen_width(stamp)), _BROADEST) + 1
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
    closed = np.maximum(cv2.morphologyEx(kept, cv2.MORPH_OPEN, disc), grey)
    return np.where(stamp, np.minimum(kept, closed), kept)
