"""Data augmentation: distorts one writer's sample into what another might have written."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime.cleaning.ink import crop, pen_width
from hwr_runtime.preprocess.resampling import resize

# Standard deviations, chosen by cross-validation on training words and letters.
_SLANT = 0.17
_ROTATION = 0.05  # radians
_STRETCH = 0.12  # in the logarithm of the aspect ratio
_ELASTIC = 0.045  # as a share of the height
_SPACING = 0.3  # in the logarithm of the local stretch along the line

_HEIGHT = 64  # pixels; an image is scaled to at most this height before it is distorted


def distort(ink: Ink, rng: np.random.Generator, strength: float = 1) -> Ink:
    """Return a copy with random slant, rotation, spacing, elastic distortion and stroke width."""
    height, width = ink.shape
    scale = min(_HEIGHT / height, 4 * _HEIGHT / width)
    height, width = max(2, round(height * scale)), max(2, round(width * scale))
    ink = _change_pen(np.pad(resize(ink, height, width), 2), rng)

    slant, tilt = strength * rng.normal(0, [_SLANT, _ROTATION * min(1, 2.5 * height / width)])
    stretch = np.exp(rng.normal(0, strength * _STRETCH))
    half_width = int((width / 2 + abs(slant) * height / 2 + 0.15 * _HEIGHT) * stretch)
    half_height = int(height / 2 + abs(tilt) * width / 2 + 0.15 * _HEIGHT)
    y, x = np.mgrid[-half_height:half_height, -half_width:half_width].astype(np.float32)
    x = _uneven(2 * half_width, strength * _SPACING, rng) * (half_width / stretch)
    wobble = smooth_noise(y.shape, 0.4 * _HEIGHT, rng)
    wobble *= strength * _ELASTIC * min(_HEIGHT, 2 * width)
    columns = x + slant * y + wobble[..., 0] + ink.shape[1] / 2
    rows = y + tilt * x + wobble[..., 1] + ink.shape[0] / 2
    warped = cv2.remap(ink, columns.astype(np.float32), rows.astype(np.float32), cv2.INTER_LINEAR)
    return crop(warped)


def smooth_noise(shape: tuple[int, ...], spacing: float, rng: np.random.Generator) -> Array:
    """Return noise (height, width, 2) of about unit variance, smooth over `spacing` pixels."""
    height, width = shape
    knots = rng.standard_normal((int(height / spacing) + 2, int(width / spacing) + 2, 2))
    return cv2.resize(knots.astype(np.float32), (width, height), interpolation=cv2.INTER_CUBIC)


def _uneven(count: int, spread: float, rng: np.random.Generator) -> Array:
    """Return `count` increasing positions from -1 to 1, whose steps vary smoothly."""
    knots = rng.normal(0, spread, count // (_HEIGHT // 2) + 2)
    steps = np.exp(np.interp(np.linspace(0, len(knots) - 1, count), np.arange(len(knots)), knots))
    return (2 * steps.cumsum() / steps.sum() - 1).astype(np.float32)


def _change_pen(ink: Ink, rng: np.random.Generator) -> Ink:
    """Thicken or thin the strokes at random. Strokes that are already thin are not thinned."""
    choice, kernel = rng.random(), np.ones((2, 2), np.uint8)
    if choice < 0.3:
        return cv2.dilate(ink, kernel, iterations=1 + (choice < 0.1))
    if choice > 0.7 and pen_width(ink) > 3.5:
        return cv2.erode(ink, kernel, iterations=1 + (choice > 0.9 and pen_width(ink) > 6))
    return ink
