"""Removes the background: the paper's tone, shadows, and any texture or printed pattern."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.ink import above, cumulative_histogram, is_bilevel, ranked

MIN_CONTRAST = 24
"""A page with less contrast than this, in grey levels, is blank."""
COARSE = 32
"""In writing no larger than this, in pixels, a letter's dot can be a single pixel."""

_THUMBNAIL = 24  # pixels on the shorter side of the copy that tells light ink from dark
_WINDOWS = (7, 15, 31, 63, 127, 255)  # pixels; the closing windows that `_paper` tries
_SETTLED = 1.25  # a window is wide enough if doubling it finds under this many times the ink
# Paper is even if all but the share _BLOTS of it is within _EVEN grey levels of the lightest.
_EVEN, _BLOTS = 8, 0.02
_DIMMEST_PAPER = 48  # dividing by less would turn noise into ink
_TILES = 10  # along the shorter side of the page
_BARE_TILES = 0.1  # at least this share of the tiles has no writing, even in a box
_SMOOTH = 3  # grey levels of texture that are not worth removing
_COVER = 0.08  # a texture covers more than this share of the page
_ALL_OVER = 0.62  # a texture above this share of the darkest mark has no writing on it
_DARKEST_PATTERN = 128  # a darker pattern that fills the page is kept, as it may be ink


def darkness_of(page: Grey) -> Array | None:
    """Return how much ink is on each pixel, as uint8 with 0 for the background.

    Light ink on dark paper is inverted first. Returns None for a blank page.
    """
    darkest, lightest = map(int, cv2.minMaxLoc(page)[:2])
    if lightest - darkest < MIN_CONTRAST:
        return None
    # In a tight crop of a heavy stroke the paper is the minority, but it fills the border.
    is_light = 2 * cv2.countNonZero(above(page, lightest - _EVEN)) > page.size
    if not (is_light or ranked(rim(page), 0.5) > lightest - _EVEN) and _has_light_ink(page):
        page, darkest, lightest = cv2.bitwise_not(page), 255 - lightest, 255 - darkest
    if is_bilevel(page):
        return cv2.threshold(page, darkest, 255, cv2.THRESH_BINARY_INV)[1]
    if max(page.shape) <= COARSE:
        return _shaded(page, _even_paper(page))
    denoised = cv2.medianBlur(page, 3)  # specks must not set any level
    paper = _paper(denoised)
    return _without_texture(_shaded(page, paper), denoised, paper)


def _has_light_ink(page: Grey) -> bool:
    """Whether the ink is lighter than the paper.

    Each pixel is compared with the local median, since ink is the minority in its surroundings
    under any lighting.
    """
    step = max(1, min(page.shape) // _THUMBNAIL, max(page.shape) // (16 * _THUMBNAIL))
    small = page[::step, ::step]  # subsampled, since averaging would wash out thin strokes
    background = cv2.medianBlur(np.ascontiguousarray(small), min(small.shape) // 3 + 2 | 1)
    lighter, darker = cv2.subtract(small, background), cv2.subtract(background, small)
    if max(lighter.max(), darker.max()) < MIN_CONTRAST:  # the samples have missed the writing
        return 2 * cv2.mean(page)[0] < sum(cv2.minMaxLoc(page)[:2])
    # The median rounds off the corners of a sheet or a shadow, and those are not ink.
    even = 1 - above(
        cv2.morphologyEx(background, cv2.MORPH_GRADIENT, np.ones((5, 5))), 2 * MIN_CONTRAST
    )
    if cv2.norm(cv2.max(lighter, darker), cv2.NORM_INF, even) < MIN_CONTRAST:
        even[:] = 1
    return cv2.norm(lighter, cv2.NORM_L2, even) > cv2.norm(darker, cv2.NORM_L2, even)


def rim(image: Array) -> Array:
    """Return the pixels along the four edges of an image, as one vector."""
    return np.concatenate([image[0], image[-1], image[:, 0], image[:, -1]])


def _even_paper(page: Grey) -> int:
    """Return the paper's grey level: the median of the pixels in the lighter half of the range."""
    counts, middle = cumulative_histogram(page), (int(page.min()) + int(page.max())) // 2
    return int(counts.searchsorted((counts[middle] + counts[-1]) / 2))


def _paper(page: Grey) -> Grey | int:
    """Estimate the paper by a morphological closing. Even paper is returned as one grey level.

    A closing keeps the edge of a shadow where it is. Its window must be wider than the pen and
    narrower than any shadow, so it grows until it stops finding more ink.
    """
    darkest, lightest = map(int, cv2.minMaxLoc(page)[:2])
    found, widest = 0.0, min(page.shape)
    for window in (each for each in _WINDOWS if each <= widest):
        paper = cv2.morphologyEx(page, cv2.MORPH_CLOSE, np.ones((window, window), np.uint8))
        if cv2.countNonZero(above(paper, lightest - _EVEN)) > (1 - _BLOTS) * page.size:
            return lightest
        ink = cv2.norm(paper, page, cv2.NORM_L2SQR)
        if ink < _SETTLED * found:
            return _closed(page, window)
        deep = cv2.norm(paper, page, cv2.NORM_INF) > 0.45 * (lightest - darkest)
        found = ink if deep else 0
    # The ink fills the crop, or there is none.
    is_even = ranked(rim(page), 0.3) > lightest - MIN_CONTRAST
    return lightest if is_even else _closed(page, min(widest // 4 | 1, _WINDOWS[-1]))


def _closed(page: Grey, window: int) -> Grey:
    """Apply a closing, with the page's edges replicated.

    Without that padding, the tip of a shadow at an edge would be taken for a stroke.
    """
    padded = cv2.copyMakeBorder(page, window, window, window, window, cv2.BORDER_REPLICATE)
    closed = cv2.morphologyEx(padded, cv2.MORPH_CLOSE, np.ones((window, window), np.uint8))
    return closed[window:-window, window:-window]


def _shaded(page: Grey, paper: Grey | int) -> Array:
    """Return the darkness as a share of the paper's level, since a shadow dims both alike."""
    if isinstance(paper, int):
        scale = 255 / max(paper, _DIMMEST_PAPER)
        return cv2.addWeighted(page, -scale, page, 0, scale * paper)
    return cv2.divide(cv2.subtract(paper, page), np.maximum(paper, _DIMMEST_PAPER), scale=255)


def _without_texture(darkness: Array, denoised: Grey, paper: Grey | int) -> Array | None:
    """Subtract the level of the paper's texture, or return None if there is only texture.

    A texture is in every tile of the page, and writing is not.
    """
    if cv2.countNonZero(above(darkness, _SMOOTH)) < _COVER * darkness.size:
        return darkness
    if ranked(tiles := _tile_peaks(darkness), _BARE_TILES) <= _SMOOTH:
        return darkness
    peak = int((denoised_darkness := _shaded(denoised, paper)).max())
    if ranked(tiles, 0.5) > _ALL_OVER * peak:  # specks, or nothing but the texture
        tiles = _tile_peaks(denoised_darkness)
    if ranked(tiles, _BARE_TILES) > _ALL_OVER * peak:
        return None if peak < _DARKEST_PATTERN else darkness
    texture = ranked(tiles[tiles <= _ALL_OVER * peak], 0.5)
    return cv2.subtract(darkness, texture)  # type: ignore[call-overload]


def _tile_peaks(darkness: Array) -> Array:
    """Divide the page into square tiles, and return the greatest darkness in each."""
    side = max(min(darkness.shape) // _TILES, 1)
    rows, columns = (length // side for length in darkness.shape)
    strips = darkness[: rows * side, : columns * side].reshape(rows, side, -1).max(axis=1)
    return strips.reshape(rows, columns, side).max(axis=2).ravel()
