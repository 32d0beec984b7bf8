"""The paper in a scan, as a good scanner would have given it: positive, flat and in proportion."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.background import MIN_CONTRAST
from hwr_runtime.cleaning.dither import PAGE_BLUR, undithered
from hwr_runtime.cleaning.ink import above, is_bilevel, ranked
from hwr_runtime.cleaning.streaks import without_streaks
from hwr_runtime.layout.flattening import Warp, edges_of, flattening
from hwr_runtime.layout.outline import Placement, bed_of, on_the_bed, thumbnail
from hwr_runtime.layout.pieces import Box, Pieces

SQUAREST_CHEQUE = 1.65
"""Of a cheque's length over its height. The tallest standard one is 175 by 102 mm."""

_SQUASHED = 3.5  # a longer cheque is a fax, whose rows are twice as far apart as its columns
_STROKE = np.ones((5, 5), np.uint8)
_DARK = 110  # the paper of a negative is no lighter
_SMALL = 0.5  # a cheque whose print fills less of the scan lies on a larger white page
_MARGIN = 0.03  # of its length, around that print
_NOTCH, _BESIDE = 0.005, 6  # of the length: a step in an edge; points on each side of it


@dataclass(frozen=True)
class Paper:
    image: Grey
    on_bed: Placement | None
    """Where it is in the image, if its edges show."""
    scan_size: tuple[int, int]
    is_one_bit: bool
    is_mended: bool = False
    """False keeps to the cleaning of release 0.2.0, here and on its sheet."""
    warps: tuple[Warp, ...] = ()
    """From the image back to the scan, in the order in which they apply to a point."""
    is_several: bool = False
    """Whether its outline shows a second sheet, beside it or under it."""

    @property
    def size(self) -> tuple[int, int]:
        return self.on_bed.size if self.on_bed else (self.image.shape[1], len(self.image))

    def in_scan(self, points: Array) -> Array:
        for warp in self.warps:
            points = warp.in_scan(points)
        return points

    def warped(self, warp: Warp) -> "Paper":
        return replace(self, image=warp.copy_of(self.image), on_bed=None, warps=(warp, *self.warps))


def paper_of(scan: Grey, is_mended: bool = True) -> Paper:
    """Undo dithering and streaks, and if it `is_mended` also a negative, perspective and bends."""
    image = undithered(scan, PAGE_BLUR)
    check_time()
    is_one_bit = is_bilevel(image)
    image = _without_streaks(cv2.bitwise_not(image) if is_mended and _is_negative(image) else image)
    check_time()
    bed = bed_of(image)
    paper = Paper(image, on_the_bed(image, bed), (scan.shape[1], len(scan)), is_one_bit, is_mended)
    if not is_mended:
        return paper
    if len(outlines := bed.papers()) == 1 and paper.on_bed and _is_true(outlines[0], paper.on_bed):
        return paper
    if not (outlines and (edges := edges_of(outlines[0]))):
        return paper if paper.on_bed and bed.is_dark else replace(paper, on_bed=None)
    if len(outlines) > 1 or _is_stepped(edges):
        # With no dark bed, the outlines may be those of a pattern.
        return replace(paper, is_several=True) if bed.is_dark else replace(paper, on_bed=None)
    if not (warp := flattening(edges)):
        return paper
    flat = paper.warped(warp)
    return replace(flat, on_bed=Placement(np.eye(2, 3), warp.size))


def as_a_cheque(paper: Paper) -> Paper:
    """Cut a cheque out of a larger white page, and stretch a fax that has lost its resolution."""
    if not paper.on_bed and (box := printed_part(paper.image)):
        (left, top, right, bottom), (width, height) = box, paper.size
        is_square = max(width, height) < SQUAREST_CHEQUE * min(width, height)
        if is_square or (right - left) * (bottom - top) < _SMALL * width * height:
            margin = round(_MARGIN * max(right - left, bottom - top))
            x0, y0 = max(left - margin, 0), max(top - margin // 2, 0)
            x1, y1 = min(right + margin, width), min(bottom + margin // 2, height)
            paper = paper.warped(Warp.cropping((x0, y0, x1, y1)))
    if paper.size[0] > _SQUASHED * paper.size[1]:
        height, width = paper.image.shape
        paper = paper.warped(
            replace(Warp.cropping((0, 0, width, height)), size=(width, 2 * height))
        )
        paper = replace(paper, on_bed=on_the_bed(paper.image))
    return paper


def printed_part(image: Grey) -> Box | None:
    """Return the box of all that is more than dust, or None if there is nothing."""
    small, step = thumbnail(image)
    marks = above(cv2.morphologyEx(small, cv2.MORPH_BLACKHAT, _STROKE), MIN_CONTRAST)
    pieces = Pieces.of(cv2.dilate(marks, _STROKE))
    is_print = pieces.sizes.min(axis=1) > len(_STROKE)
    is_print &= pieces.sizes.max(axis=1) > 3 * len(_STROKE)
    if not is_print.any():
        return None
    starts, ends = pieces.starts[is_print].min(axis=0), pieces.ends[is_print].max(axis=0)
    left, top, right, bottom = (step * np.append(starts, ends)).tolist()
    return left, top, right, bottom


def _is_negative(scan: Grey) -> bool:
    """Whether the fine marks are lighter than what is around them."""
    step = max(1, max(scan.shape) // 700)
    if ranked(scan[:: 8 * step, :: 8 * step], 0.4) > _DARK:
        return False
    small = np.ascontiguousarray(scan[::step, ::step])
    around = cv2.medianBlur(small, 9)
    lighter, darker = (
        cv2.norm(cv2.subtract(a, b), cv2.NORM_L2) for a, b in ((small, around), (around, small))
    )
    return lighter > 1.3 * darker


def _is_true(outline: Array, placement: Placement) -> bool:
    """Whether nearly all of an outline lies on its rectangle, as that of a flat sheet does."""
    points = (outline - placement.matrix[:, 2]) @ placement.matrix[:, :2]
    inside = np.minimum(points, placement.size - points).min(axis=1)
    return ranked(inside, 0.97) < _NOTCH * max(placement.size)


def _is_stepped(edges: list[Array]) -> bool:
    """Whether two opposite edges step the same way, or one steps far, as a double feed's do."""
    least = _NOTCH * max(np.linalg.norm(edge[-1] - edge[0]) for edge in edges)
    steps = [_step(edge) for edge in edges]
    are_askew = (a * b > 0 and min(abs(a), abs(b)) > least for a, b in (steps[:2], steps[2:]))
    return any(are_askew) or max(map(abs, steps)) > 3 * least


def _step(edge: Array) -> float:
    """Return the greatest sudden move of an edge to one side, away from its ends."""
    along = (edge[-1] - edge[0]) / np.linalg.norm(edge[-1] - edge[0])
    places, offsets = edge @ along, edge @ (-along[1], along[0])
    unit = float(np.median(abs(np.diff(places))))
    order = places.argsort(kind="stable")
    even = np.interp(np.arange(places[0], places[-1], max(unit, 1)), places[order], offsets[order])
    moves = (even[3:] - even[:-3])[_BESIDE:-_BESIDE]
    moves = moves - np.median(moves) if len(moves) else np.zeros(1)
    return float(moves[abs(moves).argmax()])


def _without_streaks(scan: Grey) -> Grey:
    """They run along the feed, which may be either way across the scan."""
    darkness = cv2.bitwise_not(scan)
    erased = without_streaks(without_streaks(darkness, is_crop=False).T, is_crop=False).T
    has_none = np.may_share_memory(erased, darkness)
    return scan if has_none else cv2.bitwise_not(np.ascontiguousarray(erased))
