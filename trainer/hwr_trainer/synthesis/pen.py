"""Renders a pen path as a scanned image, simulating the writer, the pen and the scanner."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_trainer.synthesis.augmentation import smooth_noise
from hwr_trainer.synthesis.drawing import Drawing

_HEIGHT = 60  # of the writing, in pixels; finer detail would be lost in recognition anyway
_SUBPIXEL_BITS = 3
# Sine waves that warp the drawing, as (wavelength, amplitude) in units of a tenth of an alef.
_WAVES = np.array([(40, 0.7), (40, 0.5), (16, 0.28), (16, 0.28), (7, 0.12), (7, 0.12), (3, 0.04)])


def put_on_paper(drawing: Drawing, rng: np.random.Generator) -> Grey:
    """Render a drawing as dark ink on white, with a random warp, pen and scan quality."""
    drawing = bent(drawing, rng)
    low, high = drawing.bounds()
    width, height = high - low
    scale = min(_HEIGHT / max(height, 7), 12 * _HEIGHT / max(width, 7))
    thickness = float(np.clip(rng.lognormal(-0.6, 0.36), 0.25, 1.3)) * scale
    return _scanned(inked(drawing, scale, thickness), thickness, rng)


def inked(drawing: Drawing, scale: float, thickness: float) -> Array:
    """Draw the strokes as 255 on 0, with `scale` pixels to a unit and `thickness` in pixels."""
    low, high = drawing.bounds()
    (width, height), margin = high - low, 4 + thickness
    ends = ((drawing.segments - low) * scale + margin) * 2**_SUBPIXEL_BITS
    canvas = np.zeros((int(height * scale + 2 * margin), int(width * scale + 2 * margin)), np.uint8)
    lines = ends.round().astype(np.int32)
    cv2.polylines(
        canvas, lines, False, 255, max(1, round(thickness - 0.7)), cv2.LINE_8, _SUBPIXEL_BITS
    )
    return canvas


def bent(drawing: Drawing, rng: np.random.Generator, waviness: float = 1) -> Drawing:
    """Warp a drawing with smooth waves, and give it a random width, slant and tilt."""
    low, high = drawing.bounds()
    points = drawing.segments.reshape(-1, 2).astype(np.float32)
    angle, phase = rng.uniform(0, 2 * np.pi, (2, len(_WAVES)))
    frequency = np.array([np.cos(angle), np.sin(angle)]) * 2 * np.pi / _WAVES[:, 0]
    push = rng.standard_normal((len(_WAVES), 2)) * _WAVES[:, 1:] * rng.uniform(0.4, 1.3)
    points = points + np.sin((points @ frequency + phase).astype(np.float32)) @ (waviness * push)
    tilt = rng.normal(0, 0.08) * min(1, 25 / max(high[0] - low[0], 1))
    shape = np.array([[rng.lognormal(0.12, 0.24), tilt], [rng.normal(0.06, 0.2), 1]])
    return Drawing((points @ shape).reshape(-1, 2, 2))


def swollen(drawing: Drawing, amplitude: float, rng: np.random.Generator) -> Drawing:
    """Swell some parts of each letter and pinch others, with waves about as long as a letter."""
    waves = np.sin(drawing.segments @ rng.normal(0, 0.45, (2, 4)) + rng.uniform(0, 2 * np.pi, 4))
    return Drawing(drawing.segments + waves @ rng.normal(0, amplitude, (4, 2)))


def _scanned(canvas: Array, thickness: float, rng: np.random.Generator) -> Grey:
    """Add the pen tip's blur, uneven pressure and a scanner's defects to the drawn strokes."""
    # A round tip when the two blurs are alike, and a broad nib when they differ.
    across, down = (0.45 + 0.1 * thickness) * rng.lognormal(0, 0.25, 2)
    ink = cv2.GaussianBlur(canvas.astype(np.float32), (0, 0), sigmaX=across, sigmaY=down)
    pressure = smooth_noise(canvas.shape, rng.uniform(5, 25), rng)[..., 0]
    ink *= (1 + rng.uniform(0.03, 0.25) * pressure) * (rng.uniform(1, 1.5) / ink.max())
    if rng.random() < 0.07:  # a coarse scan
        factor = rng.uniform(0.4, 0.75)
        ink = cv2.resize(ink, None, fx=factor, fy=factor, interpolation=cv2.INTER_AREA)
    if rng.random() < 0.4:  # a 1-bit scan
        ink = (ink > 0.36 * ink.max()).astype(np.float32)
    page = (255 - 255 * ink.clip(0, 1)).astype(np.uint8)
    if rng.random() < 0.06:  # dirt
        for _ in range(rng.integers(1, 4)):
            row, column = rng.integers(page.shape)
            page[row : row + rng.integers(1, 3), column : column + rng.integers(1, 3)] = 0
    return page
