"""Finds where the paper lies in a scan: by its edges on the scanner's bed, or else by its lines."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.background import rim
from hwr_runtime.cleaning.ink import above, ranked

_THUMBNAIL = 400  # pixels on the longer side, at least
_BED_CONTRAST = 10  # grey levels by which a light bed differs from the paper
_SMALLEST, _LARGEST = 0.15, 0.985  # shares of the scan that the paper may cover
_RECTANGULAR, _SOLID = 0.92, 0.7  # the least shares of its rectangle: within its outline; its own
_SLOPES = np.tan(np.radians(np.linspace(-8, 8, 49)))
_CLEARLY_LEVEL = 1.08  # how many times sharper the rows must get for a turn to be worth making
_WIDE = 0.2  # of the scan; narrower marks do not show its slope
_MOST_POINTS = 4000


@dataclass(frozen=True)
class Placement:
    """Where the upright paper's pixels are in the scan."""

    matrix: Array
    """(2, 3) the affine map from the paper to the scan."""
    size: tuple[int, int]
    """The paper's width and height."""

    def upright(self, scan: Grey) -> Grey:
        if self.size == scan.shape[::-1] and np.array_equal(self.matrix, np.eye(2, 3)):
            return scan
        if (step := float(np.linalg.norm(self.matrix[:, 0]))) > 1.4:  # or thin strokes are lost
            scan = cv2.blur(scan, (int(step) | 1,) * 2)
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(scan, self.matrix, self.size, None, flags, cv2.BORDER_REPLICATE)

    def at_width(self, width: int) -> "Placement":
        """Return the placement of the same paper at another resolution."""
        step = max(self.size[0], 1) / width
        size = width, max(1, round(self.size[1] / step))
        return Placement(self.matrix @ scaling(step), size)


def scaling(step: float) -> Array:
    """Return the map (3, 3) from an image's pixels to those of one `step` times as large."""
    return np.array([[step, 0, (step - 1) / 2], [0, step, (step - 1) / 2], [0, 0, 1]])


def whole(scan: Grey) -> Placement:
    return Placement(np.eye(2, 3), (scan.shape[1], scan.shape[0]))


def thumbnail(scan: Grey) -> tuple[Grey, int]:
    """Return a small copy, and the factor by which it is smaller."""
    step = max(1, min(max(scan.shape) // _THUMBNAIL, *scan.shape))
    height, width = (side // step for side in scan.shape)
    even = scan[: height * step, : width * step]
    return cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA), step


@dataclass(frozen=True)
class Bed:
    """The outlines of what lies on a scanner's bed, on a small copy."""

    small: Grey
    paper: Array
    """1 where the copy differs from the bed."""
    outlines: list[Array]
    """Each is (points, 1, 2). The largest is first."""
    step: int
    """The factor by which the copy is smaller."""

    @property
    def is_dark(self) -> bool:
        return _is_dark(self.small)

    def papers(self) -> list[Array]:
        """Return the outline (points, 2) in the scan of each large and solid shape."""
        found = []
        for outline in self.outlines[:2]:
            x, y, width, height = cv2.boundingRect(outline)
            area, own = cv2.contourArea(outline), self.paper[y : y + height, x : x + width]
            # A window is as plain as paper on a light bed, but has a stamp beside it.
            if not self.is_dark and cv2.countNonZero(self.paper) > 1.02 * cv2.countNonZero(own):
                break
            is_solid = cv2.countNonZero(own) > _SOLID * area > _SOLID**2 * _rectangle_area(outline)
            if (
                is_solid
                and _SMALLEST / 2 < area / self.paper.size < _LARGEST
                and self._is_sharp(outline)
            ):
                found.append((outline[:, 0] + 0.5) * self.step)
        return found

    def _is_sharp(self, outline: Array) -> bool:
        """Whether an outline is an edge, and not where a tint or the light fades."""
        steps = cv2.morphologyEx(cv2.blur(self.small, (3, 3)), cv2.MORPH_GRADIENT, np.ones((5, 5)))
        x, y = outline[:, 0].T
        is_inside = (x > 0) & (y > 0) & (x < steps.shape[1] - 1) & (y < len(steps) - 1)
        return is_inside.mean() > 0.4 and ranked(steps[y, x][is_inside], 0.2) >= _BED_CONTRAST


def _rectangle_area(outline: Array) -> float:
    return float(np.prod(cv2.minAreaRect(outline)[1]))


def _levels(small: Grey) -> tuple[float, float]:
    """Return the grey of the darkest part of the rim, and that of paper."""
    return ranked(rim(small), 0.1), ranked(small[::4, ::4], 0.9)


def _is_dark(small: Grey) -> bool:
    dark, light = _levels(small)
    return dark < 0.5 * light


def bed_of(scan: Grey) -> Bed:
    small, step = thumbnail(scan)
    small = cv2.medianBlur(small, 3)
    if _is_dark(small):
        paper = above(small, sum(_levels(small)) / 2)
    else:
        bed = np.full_like(small, ranked(rim(small), 0.5))
        paper = above(cv2.absdiff(small, bed), _BED_CONTRAST)
    paper = cv2.morphologyEx(paper, cv2.MORPH_CLOSE, np.ones((5, 5), np.uint8))
    outlines = cv2.findContours(paper, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    return Bed(small, paper, sorted(outlines, key=cv2.contourArea, reverse=True), step)


def on_the_bed(scan: Grey, bed: Bed | None = None) -> Placement | None:
    """Place the paper by its edges. Returns None if no bed shows around it."""
    if not (bed := bed or bed_of(scan)).outlines:
        return None
    outline, paper, step = bed.outlines[0], bed.paper, bed.step
    centre, (width, height), degrees = cv2.minAreaRect(outline)
    turns = round(degrees / 90)
    width, height = (height, width) if turns % 2 else (width, height)
    area = (width + 1) * (height + 1)
    if (
        not _SMALLEST < area / paper.size < _LARGEST
        or cv2.contourArea(outline) < _RECTANGULAR * width * height
        or cv2.countNonZero(paper) < _SOLID * area  # a printed frame is hollow
    ):
        return None
    size = round(width * step), round(height * step)
    middle = scaling(step)[:2] @ (*centre, 1)
    return _turned(np.radians(degrees - 90 * turns), middle, size)


def levelled(scan: Grey) -> Placement:
    """Turn the whole scan about its middle, so that its rules and lines of writing are level."""
    small, _ = thumbnail(scan)
    marks = cv2.morphologyEx(small, cv2.MORPH_BLACKHAT, np.ones((7, 7), np.uint8))
    y, x = np.nonzero(marks > max(0.3 * marks.max(), _BED_CONTRAST))
    if not len(x) or np.ptp(x) < _WIDE * small.shape[1]:
        return whole(scan)
    y, x = (each[:: 1 + len(x) // _MOST_POINTS] for each in (y, x))
    rows = y - np.outer(_SLOPES, x - small.shape[1] / 2)
    rows = np.rint(rows - np.floor(rows.min())).astype(int)
    sharpness = np.array([np.square(np.bincount(each)).sum() for each in rows])
    is_peak = 0 < sharpness.argmax() < len(_SLOPES) - 1
    if not is_peak or sharpness.max() < _CLEARLY_LEVEL * sharpness[len(_SLOPES) // 2]:
        return whole(scan)
    size = scan.shape[1], scan.shape[0]
    return _turned(np.arctan(_SLOPES[sharpness.argmax()]), (np.array(size) - 1) / 2, size)


def _turned(angle: float, middle: Array, size: tuple[int, int]) -> Placement:
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return Placement(np.column_stack([turn, middle - turn @ (np.array(size) - 1) / 2]), size)
