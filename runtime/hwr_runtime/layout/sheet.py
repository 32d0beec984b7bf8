"""A sheet: the paper of a scan, upright, without its background and its print."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.background import MIN_CONTRAST, darkness_of
from hwr_runtime.cleaning.boxes import walls_of
from hwr_runtime.cleaning.dither import PAGE_BLUR, undithered
from hwr_runtime.cleaning.edges import is_clipped
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, ink_level, is_bilevel
from hwr_runtime.cleaning.streaks import without_streaks
from hwr_runtime.layout.blank import MAX_SIDE, Blank
from hwr_runtime.layout.outline import Placement, levelled, on_the_bed, whole
from hwr_runtime.layout.pieces import Box
from hwr_runtime.layout.printing import rules_of, without_print
from hwr_runtime.results import Reason

_EDGE = 0.004  # of the longer side; the paper's own edge casts a shadow, and the bed may show
_BLUR = 2  # pixels


@dataclass(frozen=True)
class Sheet:
    darkness: Array
    mask: Array
    """1 for ink, and 0 for paper."""
    placement: Placement
    scan_size: tuple[int, int]
    blank: Blank | None
    """With one, all the sheet's print is gone. Without, only its rules are."""

    def box_of(self, zone: Sequence[float] | None) -> Box:
        """Return a zone in pixels. No zone is the whole sheet."""
        left, top, right, bottom = np.array(zone or (0, 0, 1, 1)) * (2 * self.placement.size)
        return int(left), int(top), int(np.ceil(right)), int(np.ceil(bottom))

    def corners_in_scan(self, box: Box) -> Array:
        """Return a box's corners (4, 2) in the scan that was given."""
        left, top, right, bottom = np.array(box) - 0.5
        corners = np.array([(left, top, 1), (right, top, 1), (right, bottom, 1), (left, bottom, 1)])
        return corners @ self.placement.matrix.T + 0.5

    def in_scan(self, box: Box) -> Box:
        """Return the upright box in the scan that holds one on the sheet."""
        corners = self.corners_in_scan(box).clip(0, self.scan_size).round().astype(int)
        (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return left, top, right, bottom

    def cuts(self, box: Box) -> bool:
        """Whether the writing in a box runs off the paper, or off the scan."""
        slack = _EDGE * max(self.placement.size) + _BLUR
        frames = (box, self.placement.size), (self.in_scan(box), self.scan_size)
        return any(
            is_clipped(np.array([left, top, width - right, height - bottom]) - slack)
            for (left, top, right, bottom), (width, height) in frames
        )


def sheet_of(scan: Grey, blank: Blank | None = None) -> Sheet | Reason:
    """Return the sheet, or why there is none: the scan is blank, or is not of the blank's paper."""
    if np.ptp(cv2.minMaxLoc(scan)[:2]) < MIN_CONTRAST:
        return "blank"
    scan = _without_streaks(grey := undithered(scan, PAGE_BLUR))
    placement = blank.placed(scan, on_the_bed(scan) or whole(scan)) if blank else placed(scan)
    if placement is None:
        return "other-paper"
    if (darkness := marks_on(scan, placement)) is None:
        return "blank"
    level = ink_level(darkness)
    if blank and not blank.is_on(above(darkness, 0.5 * INK_THRESHOLD * level)):
        return "other-paper"
    if blank is None and (walls := walls_of(darkness)) is not None:
        darkness = darkness * (1 - walls)
    printed = rules_of(darkness, level) if blank is None else blank.darkness
    if blank and is_bilevel(grey):  # print that shows at all is then as dark as the ink
        printed = 255 * above(printed, 0.5 * INK_THRESHOLD * 255)
    darkness = without_print(darkness, printed, level)
    mask = above(darkness, max(INK_THRESHOLD * ink_level(darkness), MIN_CONTRAST))
    return Sheet(darkness, mask, placement, (scan.shape[1], scan.shape[0]), blank)


def placed(scan: Grey) -> Placement:
    """Place a paper that has no blank. A fine scan is made coarser."""
    placement = on_the_bed(scan) or levelled(scan)
    width, longer = placement.size[0], max(placement.size)
    return (
        placement.at_width(max(1, width * MAX_SIDE // longer)) if longer > MAX_SIDE else placement
    )


def marks_on(scan: Grey, placement: Placement) -> Array | None:
    """Return the darkness of the upright paper, or None if there is nothing on it."""
    page = placement.upright(scan)
    edge = min(round(_EDGE * max(page.shape)), (min(page.shape) - 1) // 2)
    inside = np.ascontiguousarray(page[edge : len(page) - edge, edge : page.shape[1] - edge])
    if (darkness := darkness_of(inside)) is None or ink_level(darkness) < MIN_CONTRAST:
        return None
    return np.pad(darkness, edge)


def _without_streaks(scan: Grey) -> Grey:
    """They run along the feed, which may be either way across the scan."""
    darkness = cv2.bitwise_not(scan)
    erased = without_streaks(without_streaks(darkness, is_crop=False).T, is_crop=False).T
    has_none = np.may_share_memory(erased, darkness)
    return scan if has_none else cv2.bitwise_not(np.ascontiguousarray(erased))
