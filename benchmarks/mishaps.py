"""What scanners, segmenters and clerks do to a clean page. forms.py lists these as forms."""

from typing import TypeAlias

import cv2
import numpy as np
from PIL import Image

from hwr_runtime._internal.arrays import Array, Grey

Rng: TypeAlias = np.random.Generator

_PENS = {"black": (20, 20, 25), "blue": (25, 45, 150), "red": (190, 30, 35), "green": (20, 110, 60)}
_STAMPS = _PENS | {"blue": (50, 90, 210), "red": (225, 60, 70), "violet": (140, 60, 190)}
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def writing(page: Grey) -> Grey:
    """Crop a page to its writing, without a ruled line along its top or its bottom."""
    ink = page < (2 * 255 + int(page.min())) / 3
    ruled = np.convolve(ink.mean(axis=1) > 0.85, np.ones(7), "same") > 0
    ink[ruled & (abs(np.linspace(-1, 1, len(page))) > 0.5)] = False
    x, y, width, height = cv2.boundingRect(cv2.medianBlur(ink.view(np.uint8), 3))
    return page[max(y - 1, 0) : y + height + 1, max(x - 1, 0) : x + width + 1] if width else page


def framed(page: Grey, rng: Rng, least: float = 0.15, most: float = 0.4) -> Grey:
    """Return the writing with margins of so many of its heights."""
    word = writing(page)
    margins = 4 + len(word) * rng.uniform(least, most, (2, 2))
    return np.pad(word, margins.astype(int), constant_values=255)


def stamped(page: Grey, rng: Rng) -> Array:
    """Write in one colour, and put a round or an oblong stamp of another over it."""
    page, pen = framed(page, rng), rng.choice(list(_PENS), p=[0.4, 0.5, 0.05, 0.05])
    stamp, (height, width) = np.zeros(page.shape, np.uint8), page.shape
    x, y = (int(side * rng.uniform(0.25, 0.75)) for side in (width, height))
    size, line = int(height * rng.uniform(0.5, 0.9)), max(2, height // 45)
    for radius in (size, int(0.75 * size)):
        if size % 2:
            cv2.circle(stamp, (x, y), radius, (255,), line, cv2.LINE_AA)
        else:
            corners = (x - 3 * radius // 2, y - radius // 2), (x + 3 * radius // 2, y + radius // 2)
            cv2.rectangle(stamp, *corners, (255,), line, cv2.LINE_AA)
    cv2.putText(stamp, "PAID", (x - size // 2, y + size // 8), 0, size / 70, (255,), line, 16)
    colour = _STAMPS[rng.choice([x for x in _STAMPS if x != pen])]
    ink = (255 - page) / max(255 - int(page.min()), 1)
    light = 1 - ink[..., None] * (1 - np.array(_PENS[pen]) / 255)
    light *= 1 - (stamp * rng.uniform(0.7, 1) / 255)[..., None] * (1 - np.array(colour) / 255)
    return np.rint(light * (250, 248, 240)).astype(np.uint8)


def under_a_line(page: Grey, rng: Rng) -> Grey:
    """Let the foot of the line above, or the head of the one below, into the crop."""
    order = rng.choice([1, -1], p=[0.7, 0.3])
    word = writing(page)[::order]
    inked = np.flatnonzero(word[::-1].min(axis=1) < (255 + int(word.min())) / 2)
    depth, gap = (int(len(word) * rng.uniform(*span)) + 2 for span in ((0.1, 0.3), (0.2, 0.4)))
    depth = 1 + min(inked[inked >= depth], default=1)  # the edge passes through a stroke
    page = np.pad(word, [(depth + gap,) * 2, (len(word) // 3 + 4,) * 2], constant_values=255)
    other = np.roll(np.tile(word, 3), rng.integers(word.shape[1]), axis=1)[:, : page.shape[1]]
    page[:depth, : other.shape[1]] = other[-depth:]
    return page[::order]


def beside_a_word(page: Grey, rng: Rng, gap: float = 0.5) -> Grey:
    """Let the end of the next word into the crop, at least `gap` heights away."""
    word = writing(page)
    depth = min(int(len(word) * rng.uniform(0.1, 0.35)), word.shape[1] // 4) + 2
    room = depth + int(len(word) * rng.uniform(gap, gap + 0.3))
    page = np.pad(word, [(0, 0), (room, room)], constant_values=255)
    if rng.random() < 0.5:
        page[:, :depth] = word[:, -depth:]
    else:
        page[:, -depth:] = word[:, :depth]
    return np.pad(page, [(len(word) // 4 + 4,) * 2, (0, 0)], constant_values=255)


def cut(page: Grey, rng: Rng) -> Grey:
    """Crop a tenth to two fifths off one end of the writing, through a stroke."""
    word, order = writing(page), rng.choice([1, -1])
    inked = np.flatnonzero(word[:, ::order].min(axis=0) < (255 + int(word.min())) / 2)
    start = inked[abs(inked - word.shape[1] * rng.uniform(0.1, 0.4)).argmin()]
    margin = len(word) // 3 + 4
    kept = np.pad(word[:, ::order][:, start:], [(margin, margin), (0, margin)], constant_values=255)
    return kept[:, ::order]


def streaked(page: Grey, rng: Rng, through: bool) -> Grey:
    """Draw a scanner's streak down the page, `through` the writing or in its margin."""
    page = framed(page, rng, 0.25)
    inset = rng.uniform(0.3, 0.7) * page.shape[1] if through else rng.uniform(0.04, 0.1) * len(page)
    band = page[:, :: rng.choice([1, -1])][:, int(inset) :][:, : rng.integers(1, 4)]
    np.minimum(band, np.uint8(rng.integers(0, 150)), out=band)
    return page


def combed(page: Grey, rng: Rng) -> Grey:
    """Write on a line that has a tick for each letter."""
    height, page = len(writing(page)), framed(page, rng, 0.3, 0.3)
    row, line = len(page) - int(height * rng.uniform(0.22, 0.4)) - 4, int(rng.integers(1, 3))
    spacing = max(16, min(int(height * rng.uniform(0.35, 0.7)), page.shape[1] // 4))
    comb = np.zeros(page.shape, bool)
    comb[row : row + line] = True
    is_tick = (np.arange(page.shape[1]) + rng.integers(spacing)) % spacing < line
    comb[row - max(6, int(height * rng.uniform(0.15, 0.35))) : row, is_tick] = True
    return np.where(comb, np.minimum(page, np.uint8(rng.integers(0, 100))), page)


def dithered(page: Grey, rng: Rng, paper: int) -> Image.Image:
    """Scan to one bit by error diffusion or by an ordered screen, on paper of some grey level."""
    ink = (255 - page) / max(255 - int(page.min()), 1)
    tones = (paper - ink * (paper - rng.uniform(30, 100))).astype(np.uint8)
    if rng.random() < 0.7:
        return Image.fromarray(tones).convert("1")
    rows, columns = np.indices(page.shape) % 4
    return Image.fromarray(tones > 16 * _BAYER[rows, columns] + 8)


def cut_out(page: Grey, rng: Rng) -> Grey:
    """Keep a jagged polygon around the writing, and fill the rest with black."""
    page = framed(page, rng, 0.3, 0.3)
    (height, width), count = page.shape, rng.integers(3, 9)
    x, (top, bottom) = np.linspace(0, width - 1, count), rng.uniform(0, 0.16, (2, count)) * height
    outline = np.vstack([np.column_stack([x, top]), np.column_stack([x, height - bottom])[::-1]])
    inside = cv2.fillPoly(np.zeros(page.shape, np.uint8), [outline.astype(np.int32)], (1,))
    return np.pad(page * inside, rng.choice([0, 8]))
