"""Flattens paper that was photographed at an angle, or that is bent or folded, by its outline."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np
from numpy.polynomial import Polynomial

from hwr_runtime._internal.arrays import Array, Grey

_GRID = 33  # points along each side
_TRUE = 0.004  # of the paper's length; an edge that strays less from a rectangle's needs no mending
_ROUGH = 0.006  # an outline that strays more from smooth edges is not one sheet's
_DEGREES = (4, 4, 2, 2)  # of the top, the bottom, the left and the right edge
_LONGEST = 2000  # pixels of the flat copy


@dataclass(frozen=True)
class Warp:
    """Where each pixel of a copy is in the scan that it was made from."""

    grid: Array
    """(rows, columns, 2) the places of evenly spaced points, from edge to edge of the copy."""
    size: tuple[int, int]
    """The copy's width and height."""

    @classmethod
    def cropping(cls, box: tuple[int, int, int, int]) -> Self:
        left, top, right, bottom = box
        grid = np.array([[(left, top), (right, top)], [(left, bottom), (right, bottom)]], float)
        return cls(grid, (right - left, bottom - top))

    def in_scan(self, points: Array) -> Array:
        """Return where some points (points, 2) of the copy are."""
        steps = np.array(self.grid.shape[1::-1]) - 1
        places = points / self.size * steps
        x, y = (cell := np.floor(places).astype(int).clip(0, steps - 1)).T
        across, down = (places - cell).T[..., None]
        upper = self.grid[y, x] * (1 - across) + self.grid[y, x + 1] * across
        lower = self.grid[y + 1, x] * (1 - across) + self.grid[y + 1, x + 1] * across
        return upper * (1 - down) + lower * down

    def copy_of(self, scan: Grey) -> Grey:
        steps = np.array(self.grid.shape[1::-1]) - 1
        across, down = steps / self.size
        x, y = (
            (np.arange(n) + 0.5) * step for n, step in zip(self.size, (across, down), strict=True)
        )
        left, right = (_weights(own, n) for own, n in zip((y, x), steps[::-1], strict=True))
        maps = [left @ (self.grid[..., axis] - 0.5).astype(np.float32) @ right.T for axis in (0, 1)]
        if (step := np.linalg.norm(self.grid[0, -1] - self.grid[0, 0]) / self.size[0]) > 1.4:
            scan = cv2.blur(scan, (int(step) | 1,) * 2)
        return cv2.remap(scan, maps[0], maps[1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _weights(places: Array, steps: int) -> Array:
    """Return the matrix (places, steps + 1) that interpolates linearly between a grid's points."""
    return (1 - abs(places[:, None] - np.arange(steps + 1))).clip(0).astype(np.float32)


def edges_of(outline: Array) -> list[Array] | None:
    """Divide an outline (points, 2) at its corners: into the top and the bottom from the left, and
    the left and the right from the top. Returns None if it is too short."""
    centre, _, degrees = cv2.minAreaRect(outline.astype(np.float32))
    angle = np.radians((degrees + 45) % 90 - 45)
    x, y = (
        (outline - centre) @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
    ).T
    corners = [int(np.argmax(a * x + b * y)) for a, b in ((-1, -1), (1, -1), (-1, 1), (1, 1))]
    edges = []
    for first, last in ((0, 1), (2, 3), (0, 2), (1, 3)):
        around = np.roll(np.arange(len(outline)), -corners[first])
        ways = [
            own[: own.tolist().index(corners[last]) + 1]
            for own in (around, np.roll(around[::-1], 1))
        ]
        edges.append(outline[min(ways, key=len)])
    return edges if min(map(len, edges)) >= 20 else None


def flattening(edges: list[Array]) -> Warp | None:
    """Return the warp to a rectangle, or None if the paper is one, or has no four smooth edges.

    A homography maps the corners, and each edge's bow is blended across the paper: a Coons patch.
    """
    length = max(np.linalg.norm(edge[-1] - edge[0]) for edge in edges)
    shares = np.linspace(0, 1, _GRID)
    fitted = [_smoothed(edge, degree, shares) for edge, degree in zip(edges, _DEGREES, strict=True)]
    if max(error for _, error in fitted) > _ROUGH * length:
        return None
    top, bottom, left, right = curves = [curve for curve, _ in fitted]
    corners = np.array(
        [
            _crossing(a[::i], b[::j])
            for a, j in ((top, 1), (bottom, -1))
            for b, i in ((left, 1), (right, -1))
        ]
    )
    square = np.array([(0, 0), (1, 0), (0, 1), (1, 1)], np.float32)
    matrix = cv2.getPerspectiveTransform(square, corners.astype(np.float32))
    flat = np.stack(np.meshgrid(shares, shares), axis=2)
    grid = cv2.perspectiveTransform(flat, matrix)
    straight = grid[0], grid[-1], grid[:, 0], grid[:, -1]
    bows = [_bow(curve, line) for curve, line in zip(curves, straight, strict=True)]
    across, down = flat[..., :1], flat[..., 1:]
    grid = grid + bows[0] * (1 - down) + bows[1] * down
    grid = grid + bows[2][:, None] * (1 - across) + bows[3][:, None] * across
    sides = [np.linalg.norm(line[-1] - line[0]) for line in straight]
    diagonals = np.linalg.norm(corners[:2] - corners[:1:-1], axis=1)
    strays = [
        sides[0] - sides[1],
        sides[2] - sides[3],
        np.ptp(diagonals),
        *(2 * abs(x).max() for x in bows),
    ]
    if max(map(abs, strays)) < 2 * _TRUE * length or not np.isfinite(grid).all():
        return None
    size = np.array([sides[0] + sides[1], sides[2] + sides[3]]) / 2
    width, height = (size * min(1, _LONGEST / size.max())).round().astype(int).clip(1).tolist()
    return Warp(grid, (width, height))


def _smoothed(edge: Array, degree: int, shares: Array) -> tuple[Array, float]:
    """Return points along a smooth curve through an edge, and how far the edge usually is from it.

    Its ends are left out of the fit, since corners are torn or turned down.
    """
    along = edge[-1] - edge[0]
    normal = np.array([-along[1], along[0]]) / np.linalg.norm(along)
    places, offsets = (edge - edge[0]) @ along / (along @ along), (edge - edge[0]) @ normal
    inner = is_kept = (places > 0.04) & (places < 0.96)
    for _ in range(2):
        curve = Polynomial.fit(places[is_kept], offsets[is_kept], degree)
        errors = abs(curve(places) - offsets)
        is_kept = inner & (errors <= 3 * np.median(errors[inner]) + 1e-6)
    points = edge[0] + np.outer(shares, along) + np.outer(curve(shares), normal)
    return points, float(np.quantile(errors[inner], 0.85))


def _crossing(one: Array, other: Array) -> Array:
    """Return where two curves that start near one corner meet."""
    steps = np.column_stack([one[1] - one[0], other[0] - other[1]])
    return one[0] + steps[:, 0] * np.linalg.lstsq(steps, other[0] - one[0], rcond=None)[0][0]


def _bow(curve: Array, line: Array) -> Array:
    """Return the steps (points, 2) from the points of a straight line to a curve beside it."""
    along = (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0])
    normal = np.array([-along[1], along[0]])
    offsets = np.interp(line @ along, curve @ along, (curve - line[0]) @ normal)
    return np.outer(offsets, normal)
