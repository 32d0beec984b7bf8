"""Pen paths as line segments, before they are given a stroke width."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime._internal.arrays import Array

_BAND = 1.5  # the height of the bands in which two neighbours are kept apart


@dataclass(frozen=True)
class Drawing:
    """The path of a pen, as straight segments in no particular order."""

    segments: Array
    """(count, 2 ends, x and y). x runs right and y down from the baseline; an alef is 10 high."""

    @classmethod
    def of(cls, strokes: Sequence[Array]) -> "Drawing":
        """Build a drawing from strokes, each a polyline (points, 2)."""
        return cls(np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in strokes]))

    @classmethod
    def together(cls, drawings: Sequence["Drawing"]) -> "Drawing":
        """Overlay several drawings, without moving them."""
        return cls(np.concatenate([drawing.segments for drawing in drawings]))

    def bounds(self) -> tuple[Array, Array]:
        """Return the top left and bottom right corners of the bounding box, each as (x, y)."""
        x, y = self.segments[..., 0], self.segments[..., 1]
        return np.array([x.min(), y.min()]), np.array([x.max(), y.max()])

    def moved(self, x: float, y: float) -> "Drawing":
        return replace(self, segments=self.segments + np.array([x, y]))


def in_a_line(drawings: Sequence[Drawing], gaps: Array, drops: Array) -> Drawing:
    """Lay drawings out from right to left, each after its gap and lowered by its drop."""
    placed, edge = [], 0.0
    for drawing, gap, drop in zip(drawings, gaps, drops, strict=True):
        (left, _), (right, _) = drawing.bounds()
        placed.append(drawing.moved(edge - gap - right, drop))
        edge -= gap + right - left
    return Drawing.together(placed)


def kerned(drawings: Sequence[Drawing], gaps: Array, drops: Array) -> Drawing:
    """Like `in_a_line`, but each gap is between strokes at about the same height.

    So a tail passes under what follows it, and the stroke of a kaf over what comes before.
    """
    placed: list[Drawing] = []
    for drawing, gap, drop in zip(drawings, gaps, drops, strict=True):
        (left, _), (right, _) = (own := drawing.moved(0, drop)).bounds()
        shift = -right
        if placed:
            before, after = _outline(placed[-1], 1), _outline(own, -1)
            (end, _), (start, _) = placed[-1].bounds()
            furthest = end - right + min(0.6 * (start - end), 0.8 * (right - left), 3.5)
            shift = min((before + after).min(), furthest) - gap
        placed.append(own.moved(shift, 0))
    return Drawing.together(placed)


def _outline(drawing: Drawing, sign: int) -> Array:
    """Return the least of `sign` × x in each band of heights and the two beside it."""
    points, least = drawing.segments.reshape(-1, 2), np.full(42, np.inf)
    np.minimum.at(least, (points[:, 1] / _BAND + 24).astype(int).clip(1, 40), sign * points[:, 0])
    return np.minimum(least[1:-1], np.minimum(least[:-2], least[2:]))
