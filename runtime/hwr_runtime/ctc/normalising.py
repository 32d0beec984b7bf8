"""Straightens a line of writing and scales it to the line network's height.

The ink's smoothed centre line becomes the middle row. The rows around it are measured in standard
deviations of the ink from that line, so one tall letter or a neighbour's stroke hardly matters.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.limits import MAX_LINE_WIDTH
from hwr_runtime.cleaning.ink import above, mask_pen_width

HEIGHT = 48
MARGIN = 8
"""Pixels of paper at each end."""

# The following lengths are in those standard deviations.
_REACH = 3.7  # from the centre line to the top and the bottom row
_FURTHEST = 6  # ink up to here is squeezed into the outer rows, since it is often a dot
_WINDOW = 7  # over which the centre line is smoothed
_OUTLIER = 3
_LINEAR = 0.72  # the share of the rows' mapping that is linear; the rest squeezes the edges
_MIN_SPREAD = 1.1  # pen widths, so that a row of dots is not blown up
# Cramped writing is widened and sprawling writing narrowed, halfway to the density of strokes that
# is usual in the training lines and figures.
_PIXELS_ACROSS, _USUAL_CROSSINGS = 8.5, 1.3


class LineTooLong(ValueError):
    """The writing is too long for its height. The caller adds the image's name."""


def normalised(ink: Ink) -> Ink:
    """Return the writing as (HEIGHT, width), with the width a multiple of 4. Raises LineTooLong."""
    mask = above(ink, 0.35 * ink.max())
    centres, spread, extent = centre_line(mask)
    spread = max(spread, _MIN_SPREAD * mask_pen_width(mask))
    width = max(4, 4 * round(ink.shape[1] / spread * _pixels_across(mask) / 4))
    if width > MAX_LINE_WIDTH:
        raise LineTooLong(
            f"the line is over the limit of {MAX_LINE_WIDTH // HEIGHT} times its height; split it"
        )
    step = ink.shape[1] / width
    columns = (np.arange(-MARGIN, width + MARGIN, dtype=np.float32) + 0.5) * step - 0.5
    heights = (np.arange(HEIGHT, dtype=np.float32) + 0.5) * (2 / HEIGHT) - 1
    offsets = _REACH * spread * (_LINEAR * heights + (1 - _LINEAR) * heights**3)
    beyond = (extent + 0.2 * spread).clip(_REACH * spread, _FURTHEST * spread) - _REACH * spread
    squeezed = np.where(heights < 0, *beyond) * heights**5
    rows = np.interp(columns, np.arange(len(centres)), centres) + (offsets + squeezed)[:, None]
    # Blur in proportion to the step, or thin strokes fall between the samples.
    down = 2 * _REACH * spread * _LINEAR / HEIGHT
    smooth = cv2.GaussianBlur(ink, (0, 0), sigmaX=0.35 * step, sigmaY=0.35 * down)
    grid = np.broadcast_to(columns, rows.shape).astype(np.float32)
    # A squeezed row takes the darkest of three places.
    third = np.gradient(squeezed)[:, None] / 3
    places = (rows - third, rows, rows + third) if beyond.any() else (rows,)
    line = np.max(
        [cv2.remap(smooth, grid, y.astype(np.float32), cv2.INTER_LINEAR) for y in places], 0
    )
    return np.minimum(line / np.float32(max(0.85 * line.max(), 1e-6)), 1)


def across(columns: Array, count: int) -> Array:
    """Return where some of a network's `count` columns are, as shares of the writing's width from
    its left. Each stands for 4 pixels, from the right."""
    return (1 - (4 * (columns + 0.5) - MARGIN) / max(4 * count - 2 * MARGIN, 1)).clip(0, 1)


def column_at(share: float, count: int) -> float:
    """Return the column at a share of the writing's width, as the inverse of `across`."""
    return ((1 - share) * max(4 * count - 2 * MARGIN, 1) + MARGIN) / 4 - 0.5


def centre_line(mask: Array) -> tuple[Array, float, Array]:
    """Return the centre's row in each column, the ink's standard deviation from it, and how far the
    ink reaches above it and below it."""
    y, x = every = np.divmod(np.flatnonzero(mask), mask.shape[1])
    columns = np.arange(mask.shape[1])
    for _ in range(2):  # the second time without the outliers of the first
        # The slope is damped for short writing, whose shape would otherwise pass for one.
        slope = np.mean((x - x.mean()) * y) / (x.var() + 6 * y.var() + 1)
        straight = y.mean() + slope * (columns - x.mean())
        off = y - straight[x]
        centres = straight + _smoothed(x, off, len(columns), _WINDOW * (off.std() + 1))
        off = y - centres[x]
        spread = float(np.sqrt(np.mean(off**2)))
        inside = np.abs(off) <= _OUTLIER * spread + 1e-6
        x, y = x[inside], y[inside]
    off = every[0] - centres[every[1]]
    return centres, spread, np.array([-off.min(), off.max()])


def _smoothed(x: Array, values: Array, width: int, window: float) -> Array:
    """Average values by their columns `x` under a Gaussian window, on a coarse grid for speed."""
    step = window / 3
    cells, count = (x / step).astype(int), int(width / step) + 1
    kernel = np.exp(-0.5 * (np.arange(-8, 9) / 3) ** 2)
    sums, mass = (np.convolve(np.bincount(cells, w, count), kernel)[8:-8] for w in (values, None))
    means = sums / (mass + 0.05 * mass.max())  # a gap in the writing tends to the straight line
    return np.interp(np.arange(width), (np.arange(count) + 0.5) * step, means)


def _pixels_across(mask: Array) -> float:
    """Return the output's pixels for each standard deviation of the input's width."""
    edges = cv2.countNonZero(cv2.absdiff(mask[:, 1:], mask[:, :-1])) if mask.shape[1] > 1 else 0
    crossings = edges / 2 / mask.shape[1]  # the height of upright strokes for each unit of width
    return _PIXELS_ACROSS * float(np.clip(crossings / _USUAL_CROSSINGS, 0.5, 2)) ** 0.5
