"""A sheet: the paper of a scan, upright, without its background and its print."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.background import MIN_CONTRAST, darkness_of
from hwr_runtime.cleaning.boxes import walls_of
from hwr_runtime.cleaning.edges import is_clipped
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above, ink_level
from hwr_runtime.layout.blank import MAX_SIDE, Blank
from hwr_runtime.layout.frames import bars_in, erase_sides, frames_by_sides, frames_in, sides_of
from hwr_runtime.layout.outline import Placement, levelled, whole
from hwr_runtime.layout.paper import Paper, paper_of
from hwr_runtime.layout.pieces import Box
from hwr_runtime.layout.printing import remnants_of, rules_of, without_print
from hwr_runtime.results import Reason

_EDGE = 0.004  # of the longer side; the paper's own edge casts a shadow, and the bed may show
_BLUR = 2  # pixels


@dataclass(frozen=True)
class Sheet:
    darkness: Array
    mask: Array
    """1 for ink, and 0 for paper."""
    marks: Array
    """The darkness before any print was erased."""
    placement: Placement
    paper: Paper
    blank: Blank | None
    """With one, all the sheet's print is gone. Without, only its rules are."""
    frames: tuple[Box, ...] = ()
    """The printed boxes that were erased with those rules."""

    def with_captions(self) -> "Sheet":
        """Return the sheet with only its rules erased, even if it has a blank."""
        return _without_rules(self.marks, self.placement, self.paper) if self.blank else self

    def without_bars(self) -> "Sheet":
        """Erase the slanting lines of a crossed cheque, and keep the strokes that meet them."""
        if (bars := bars_in(self.mask)) is None:
            return self
        rest = self.mask & (1 - bars)
        kept: Array = cv2.morphologyEx(rest, cv2.MORPH_CLOSE, np.ones((1, 11), np.uint8))
        erased = (1 - kept) & cv2.dilate(bars, np.ones((3, 3), np.uint8))
        return replace(self, darkness=self.darkness * (1 - erased), mask=self.mask & (1 - erased))

    def box_of(self, zone: Sequence[float] | None) -> Box:
        """Return a zone in pixels. No zone is the whole sheet."""
        left, top, right, bottom = np.array(zone or (0, 0, 1, 1)) * (2 * self.placement.size)
        return int(left), int(top), int(np.ceil(right)), int(np.ceil(bottom))

    def corners_in_scan(self, box: Box) -> Array:
        """Return a box's corners (4, 2) in the scan that was given."""
        left, top, right, bottom = np.array(box) - 0.5
        corners = np.array([(left, top, 1), (right, top, 1), (right, bottom, 1), (left, bottom, 1)])
        return self.paper.in_scan(corners @ self.placement.matrix.T + 0.5)

    def in_scan(self, box: Box) -> Box:
        """Return the upright box in the scan that holds one on the sheet."""
        corners = self.corners_in_scan(box).clip(0, self.paper.scan_size).round().astype(int)
        (left, top), (right, bottom) = corners.min(axis=0).tolist(), corners.max(axis=0).tolist()
        return left, top, right, bottom

    def cuts(self, box: Box) -> bool:
        """Whether the writing in a box runs off the paper, or off the scan."""
        slack = _EDGE * max(self.placement.size) + _BLUR
        frames = (box, self.placement.size), (self.in_scan(box), self.paper.scan_size)
        return any(
            is_clipped(np.array([left, top, width - right, height - bottom]) - slack)
            for (left, top, right, bottom), (width, height) in frames
        )


def sheet_of(scan: Grey, blank: Blank | None = None) -> Sheet | Reason:
    """Return a scan's sheet, or why there is none: it is blank, or is not of the blank's paper."""
    return sheet_on(paper_of(scan), blank)


def sheet_on(paper: Paper, blank: Blank | None = None) -> Sheet | Reason:
    """Likewise for its paper."""
    image = paper.image
    if np.ptp(cv2.minMaxLoc(image)[:2]) < MIN_CONTRAST:
        return "blank"
    check_time()
    placement = blank.placed(image, paper.on_bed or whole(image)) if blank else placed(paper)
    if placement is None:
        return "other-paper"
    check_time()
    if (marks := marks_on(image, placement)) is None:
        return "blank"
    check_time()
    if blank is None:
        return _without_rules(marks, placement, paper)
    level = ink_level(marks)
    if not blank.is_on(above(marks, 0.5 * INK_THRESHOLD * level)):
        return "other-paper"
    printed = blank.darkness
    if paper.is_one_bit:  # print that shows at all is then as dark as the ink
        printed = 255 * above(printed, 0.5 * INK_THRESHOLD * 255)
    darkness = without_print(marks, printed, level)
    return Sheet(darkness, _mask_of(darkness), marks, placement, paper, blank)


def _without_rules(marks: Array, placement: Placement, paper: Paper) -> Sheet:
    level, walls = ink_level(marks), walls_of(marks)
    check_time()
    darkness = marks if walls is None else marks * (1 - walls)
    darkness = without_print(darkness, rules := rules_of(darkness, level, paper.is_mended), level)
    check_time()
    mask, frames = _mask_of(darkness), []
    if not paper.is_mended:
        return Sheet(darkness, mask, marks, placement, paper, None)
    faint, rules = (above(each, 0.5 * INK_THRESHOLD * level) for each in (marks, rules))
    kept = 1 - remnants_of(rules, mask)
    darkness, mask = darkness * kept, mask & kept
    for pair in frames_in(rules):
        if (sides := sides_of(pair, faint)) is not None:
            frames.append((int(sides[0]), pair[1], int(sides[1]), pair[3]))
            erase_sides(darkness, mask, frames[-1])
    for frame in frames_by_sides(mask):
        frames.append(frame)
        erase_sides(darkness, mask, frame)
    return Sheet(darkness, mask, marks, placement, paper, None, tuple(frames))


def _mask_of(darkness: Array) -> Array:
    return above(darkness, max(INK_THRESHOLD * ink_level(darkness), MIN_CONTRAST))


def placed(paper: Paper) -> Placement:
    """Place a paper that has no blank. A fine scan is made coarser."""
    placement = paper.on_bed or levelled(paper.image)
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
