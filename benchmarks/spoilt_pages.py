"""Pages as they come: photographed, bent, on white A4, negative, faxed, or two at once."""

from collections.abc import Callable

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.pages.layout import scanned
from mishaps import Rng

_BED, _ROOM = 45, 90


def photographed(page: Grey, rng: Rng) -> Grey:
    """Draw in one edge by 3 to 10 %, and move every corner a little."""
    height, width = page.shape
    corners = np.array([(0, 0), (width, 0), (width, height), (0, height)], np.float32)
    moved, first = corners + rng.uniform(-10, 10, (4, 2)), int(rng.integers(4))
    step = rng.uniform(0.015, 0.05) * (corners[(first + 1) % 4] - corners[first])
    moved[first] += step
    moved[(first + 1) % 4] -= step
    matrix = cv2.getPerspectiveTransform(corners, (moved + _ROOM).astype(np.float32))
    size = width + 2 * _ROOM, height + 2 * _ROOM
    return _lit(cv2.warpPerspective(page, matrix, size, borderValue=(_BED,)), rng)


def bent(page: Grey, rng: Rng, is_folded: bool = False) -> Grey:
    """Bow the paper, or crease it down its middle, by 1 to 2 % of its length."""
    padded = np.pad(page, _ROOM, constant_values=_BED)
    places: Array = np.indices(padded.shape, np.float32)
    y, x = places
    along = (x - _ROOM) / page.shape[1]
    shape = 1 - abs(2 * along - 1) if is_folded else np.sin(np.pi * along)
    y += (rng.choice([-1, 1]) * rng.uniform(0.01, 0.02) * page.shape[1] * shape).astype(np.float32)
    return _lit(cv2.remap(padded, x, y, cv2.INTER_LINEAR, borderValue=(_BED,)), rng)


def on_white_a4(page: Grey, rng: Rng) -> Grey:
    sheet = np.full((2338, 1654), 255, np.uint8)
    top, left = rng.integers(20, 1400), rng.integers(max(1654 - page.shape[1], 1))
    sheet[top:, left:][: len(page), : page.shape[1]] = _one_bit(page)[:, :1654]
    return sheet


def faxed(page: Grey, rng: Rng) -> Grey:
    return _one_bit(cv2.resize(page, None, fx=1, fy=0.49, interpolation=cv2.INTER_AREA), 0.78)


def two_at_once(page: Grey, other: Grey, rng: Rng) -> Grey:
    """Lay a cheque beside another, or over it with a fifth to four fifths of that showing."""
    down = int(len(other) * (1.08 if rng.random() < 0.4 else rng.uniform(0.2, 0.8)))
    width = max(page.shape[1], other.shape[1]) + 2 * _ROOM
    scan = np.full((down + max(len(page), len(other)) + 2 * _ROOM, width), _BED, np.uint8)
    for own, top in ((other, _ROOM), (page, _ROOM + down)):
        place = scan[top:, _ROOM + rng.integers(-20, 21) :][: len(own), : own.shape[1]]
        place[:], place[:2] = own, 120
    return _lit(scan, rng)


def _one_bit(page: Grey, share: float = 0.68) -> Grey:
    return 255 * (page > share * np.median(page)).view(np.uint8)


def _lit(scan: Grey, rng: Rng) -> Grey:
    light = np.linspace(rng.uniform(0.85, 1), rng.uniform(0.85, 1), scan.shape[1])
    return (scan * light + rng.normal(0, 2, scan.shape)).clip(0, 255).astype(np.uint8)


WAYS: dict[str, Callable[[Grey, Rng], Grey]] = {
    "clean": scanned,
    "photographed": photographed,
    "bent": bent,
    "folded": lambda page, rng: bent(page, rng, is_folded=True),
    "on white A4": on_white_a4,
    "negative": lambda page, rng: 255 - scanned(page, rng, one_bit=True),
    "fax": faxed,
}
