"""The eleven structural counts of Azizi, Farah and Sellami, §3.2."""

from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import require
from hwr_runtime.cleaning.ink import pen_width
from hwr_runtime.preprocess.baselines import baselines
from hwr_runtime.preprocess.morphology import holes, mask_of

COUNTS = (
    "components",
    "ascenders",
    "descenders",
    "one dot above",
    "one dot below",
    "two dots above",
    "two dots below",
    "three dots",
    "hamzas",
    "loops",
    "teeth",
)

# In pen widths.
_DOT = 2.6  # a mark no longer than this is one dot
_DOT_SPACING = 4.0  # dots whose centres are nearer than this belong to one letter
# As shares of the writing's height.
_MARK_HEIGHT, _MARK_WIDTH = 0.33, 0.5  # the largest diacritic
_OVERSHOOT = 0.15  # how far an ascender or a descender must reach beyond the median zone


@dataclass(frozen=True)
class Framed:
    """A feature that can be computed for the whole word, or for each of its vertical frames."""

    frames: int = 0
    """Above 0, the feature is (frames, values): a sequence from right to left, for an HMM."""

    def __post_init__(self) -> None:
        require(0 <= self.frames <= 128, "frames", self.frames, "from 0 to 128")


@dataclass(frozen=True)
class Structure(Framed):
    """Counts of a word's structural parts, such as ascenders, dots and loops."""

    def __call__(self, ink: Ink) -> Array:
        """Return the counts (11,) or (frames, 11), in the order of COUNTS."""
        found, frames = locate(mask_of(ink)), max(self.frames, 1)
        edges = np.linspace(-0.5, ink.shape[1] - 0.5, frames + 1)
        counts = np.array([np.histogram(found[name], edges)[0] for name in COUNTS], np.float32)
        return counts.T[::-1].copy() if self.frames else counts[:, 0]


def locate(mask: Array) -> dict[str, list[float]]:
    """Return the x position of each structural part, by its name in COUNTS.

    Dots and hamzas do not count as components.
    """
    pen, (upper, lower), height = pen_width(mask), baselines(mask), len(mask)
    found: dict[str, list[float]] = {name: [] for name in COUNTS}
    count, pieces, stats, centres = cv2.connectedComponentsWithStats(mask, connectivity=8)
    is_body, dots = np.zeros(count, np.uint8), []
    for index in range(1, count):
        (left, top, wide, tall, area), (x, y) = stats[index], centres[index]
        small = tall <= max(_MARK_HEIGHT * height, _DOT * pen) and wide <= _MARK_WIDTH * height
        on_line = top <= lower and top + tall > lower - pen and max(wide, tall) > 2 * _DOT * pen
        if area == stats[1:, cv2.CC_STAT_AREA].max() or on_line or not small:
            is_body[index] = 1
            found["components"].append(x)
        elif dot_count := _dots_in(pieces[top : top + tall, left : left + wide] == index, pen):
            dots.append((x, y, dot_count))
        else:
            found["hamzas"].append(x)
    for x, y, dot_count in _grouped(dots, _DOT_SPACING * pen):
        side = "above" if y < lower - pen else "below"
        found[{1: f"one dot {side}", 2: f"two dots {side}"}.get(dot_count, "three dots")].append(x)

    body, overshoot = is_body[np.asarray(pieces, np.int32)], round(max(_OVERSHOOT * height, pen))
    found["ascenders"] = _columns_of_pieces(body[: max(upper - overshoot, 0)])
    found["descenders"] = _columns_of_pieces(body[lower + overshoot + 1 :])
    found["teeth"] = _columns_of_pieces(body[(upper + lower) // 2][None])
    _, areas, middles = holes(body)
    found["loops"] = middles[areas >= 0.25 * pen**2, 0].tolist()
    return found


def _dots_in(mark: Array, pen: float) -> int:
    """Return the number of dots that a diacritic stands for: 1, 2 for a dash or 3 for a caret.

    Returns 0 for a hamza, which is told apart by its stroke doubling back.
    """
    tall, wide = mark.shape
    if max(tall, wide) <= _DOT * pen and wide < 1.8 * tall:
        return 1
    if np.mean(_strokes_crossed(mark) > 1) > 0.25:
        return 0
    if np.mean(_strokes_crossed(mark.T) > 1) > 0.2:
        return 3
    return 2 if wide > tall else 1


def _strokes_crossed(mark: Array) -> Array:
    """Return the number of strokes that each column crosses."""
    return np.count_nonzero(np.diff(mark, axis=0, prepend=False, append=False), axis=0) // 2


def _grouped(dots: list[tuple[float, float, int]], reach: float) -> list[tuple[float, float, int]]:
    """Merge nearby dots (x, y, count) into groups of at most three, each at its centroid."""
    groups: list[tuple[float, float, int]] = []
    for x, y, dot_count in sorted(dots):
        for index, (gx, gy, held) in enumerate(groups):
            if np.hypot(x - gx, y - gy) <= reach and (total := held + dot_count) <= 3:
                share = dot_count / total
                groups[index] = (gx + share * (x - gx), gy + share * (y - gy), total)
                break
        else:
            groups.append((x, y, dot_count))
    return groups


def _columns_of_pieces(mask: Array) -> list[float]:
    """Return the x of each connected component's centroid."""
    if not mask.size:
        return []
    return cv2.connectedComponentsWithStats(mask, connectivity=8)[3][1:, 0].tolist()
