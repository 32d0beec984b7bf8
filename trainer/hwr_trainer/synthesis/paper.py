"""Renders a line or a number as the scan of a form's field: pen, paper, print and scanner."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.augmentation import smooth_noise
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.pen import bent, inked

_BROKEN_PEN, _RULED, _ONE_BIT, _DIRTY = 0.15, 0.15, 0.25, 0.12  # shares of the images
_DOT_SIZE = 2.2  # pen widths
_SMALLEST_DOT = 5.5  # pixels at twice the size


def put_in_field(
    drawing: Drawing, rng: np.random.Generator, patterned: float, pen: float = 1
) -> Grey:
    """`patterned` is the chance of a printed background, such as a cheque has. `pen` is the factor
    on the strokes' width."""
    length = np.ptp(drawing.segments[..., 0])
    drawing = bent(drawing, rng, waviness=rng.uniform(0.35, 1))
    squeeze = min(1, np.ptp(drawing.segments[..., 0]) / max(length, 1e-6))
    scale = rng.uniform(2.6, 4.2)  # pixels in a unit, of which an alef has ten
    # Narrow writing gets a finer pen, or its loops would all fill.
    thickness = float(np.clip(rng.lognormal(-0.33, 0.34) * squeeze * pen, 0.3, 1.3)) * scale
    margins = rng.integers(2, 12, 2)
    # Drawn at twice the size, since OpenCV's strokes come only in odd widths.
    fine = inked(drawing, 2 * scale, 2 * thickness)
    dots = _firm_dots(fine, 2 * thickness, rng)
    ink, is_dot = _halved(fine | dots, margins), _halved(dots, margins) > 0
    if rng.random() < _DIRTY:
        ink = np.maximum(ink, _dirt(ink.shape, rng))
    blur = (0.3 + 0.12 * thickness) * rng.lognormal(0, 0.3, 2)
    ink = cv2.GaussianBlur(ink, (0, 0), sigmaX=blur[0], sigmaY=blur[1])
    pressure = np.where(is_dot, 1.1, _pressure(ink.shape, rng))
    return scanned_field(ink * (pressure * (rng.uniform(1, 1.3) / ink.max())), rng, patterned)


def scanned_field(ink: Array, rng: np.random.Generator, patterned: float) -> Grey:
    """Put ink, from 0 to about 1, on plain, ruled or patterned paper, and scan it."""
    if rng.random() < _RULED:
        ink = np.maximum(ink, _ruled_line(ink, rng))
    if rng.random() < patterned:
        return _on_a_pattern(ink.clip(0, 1), rng)
    if rng.random() < _ONE_BIT:
        ink = (ink + rng.normal(0, rng.uniform(0, 0.12), ink.shape) * (ink > 0.05)) > 0.4
    return (255 - 255 * ink.clip(0, 1)).astype(np.uint8)


def _halved(fine: Array, margins: Array) -> Array:
    """Return strokes at half their size, from 0 to 1, with margins above and below."""
    strokes = cv2.resize(fine, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return np.pad(strokes, [margins.tolist(), (4, 4)]).astype(np.float32) / 255


def _firm_dots(strokes: Array, thickness: float, rng: np.random.Generator) -> Array:
    """Return the dots alone, which spread as the pen rests on them.

    A dot that vanished would teach a network to read an Eastern zero into every wide gap.
    """
    outlines = cv2.findContours(strokes, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    small = [x for x in outlines if max(cv2.boundingRect(x)[2:]) <= _DOT_SIZE * thickness + 1]
    spread = max(int(rng.integers(1, 4)), round(_SMALLEST_DOT - thickness))
    return (
        cv2.polylines(np.zeros_like(strokes), small, True, (255,), spread) if small else 0 * strokes
    )


def _dirt(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return specks that are smaller than any dot, all over the field or in one patch."""
    density = np.full(shape, np.exp(rng.uniform(-7.5, -5)))
    if rng.random() < 0.4:
        density *= 12 * (smooth_noise(shape, 25, rng)[..., 0] > 1.1)
    return (rng.random(shape) < density) * np.float32(rng.uniform(0.6, 1.5))


def _pressure(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Return a factor for each pixel. A failing pen leaves short gaps in its strokes."""
    pressure = 1 + rng.uniform(0.03, 0.22) * smooth_noise(shape, rng.uniform(5, 25), rng)[..., 0]
    if rng.random() < _BROKEN_PEN:
        gaps = smooth_noise(shape, rng.uniform(2.5, 5), rng)[..., 0] - rng.uniform(0.6, 1.3)
        pressure *= (1 - 3 * gaps).clip(0, 1)
    return pressure


def _ruled_line(ink: Array, rng: np.random.Generator) -> Array:
    """Return a solid, dotted or partial line, under the writing or along its foot."""
    height, width = ink.shape
    foot = int(np.searchsorted(ink.sum(axis=1).cumsum(), rng.uniform(0.85, 1) * ink.sum() - 1e-3))
    row = min(foot + int(rng.integers(0, 5)), height - 1)
    start, end = (0, width) if rng.random() < 0.6 else sorted(rng.integers(0, width, 2).tolist())
    line = np.zeros(ink.shape, np.uint8)
    cv2.line(line, (start, row), (end, row + int(rng.integers(-2, 3))), (255,), 1, cv2.LINE_AA)
    if rng.random() < 0.3:
        line[:, np.arange(width) // rng.integers(2, 5) % 2 == 0] = 0
    return line * np.float32(rng.uniform(0.3, 1) / 255)


def _on_a_pattern(ink: Array, rng: np.random.Generator) -> Grey:
    """Write on tinted paper with wavy security lines, and scan it as JPEG."""
    y, x = np.indices(ink.shape, np.float32)
    pattern = np.zeros(ink.shape, np.float32)
    for _ in range(rng.integers(0, 3)):
        wave = rng.uniform(0, 8) * np.sin(x / rng.uniform(8, 40) + rng.uniform(0, 6))
        phase = (y + wave + rng.uniform(-1, 1) * x) / rng.uniform(3, 10)
        pattern = np.maximum(pattern, (2 * np.cos(2 * np.pi * phase) - 1).clip(0, 1))
    contrast = rng.uniform(0.4, 0.85)
    paper = rng.uniform(150, 235) * (1 - pattern * contrast * rng.uniform(0.1, 0.42))
    page = paper * (1 - contrast * ink) + rng.normal(0, rng.uniform(1, 6), ink.shape)
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(40, 90))]
    file = cv2.imencode(".jpg", page.clip(0, 255).astype(np.uint8), quality)[1]
    return np.asarray(cv2.imdecode(file, cv2.IMREAD_GRAYSCALE))
