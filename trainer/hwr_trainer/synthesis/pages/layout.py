"""Puts writing and print on a page, and scans it."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.ink import above, extent
from hwr_runtime.text.script import runs_from_right
from hwr_trainer.synthesis.augmentation import smooth_noise
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.fonts import built_in_fonts
from hwr_trainer.synthesis.pen import bent, inked

_UNIT = 3.4  # pixels, so that an alef is about 4 mm high


def written(drawing: Drawing, rng: np.random.Generator) -> Array:
    """Ink a pen's path."""
    fine = inked(bent(drawing, rng, waviness=0.7), 2 * _UNIT, rng.uniform(4.5, 7))
    return cropped(resized(cv2.GaussianBlur(fine, (0, 0), 1), 0.5))


def printed(text: str, height: int) -> Array:
    """Set Arabic words in type, with an alef of about that height."""
    font = next(font for font in built_in_fonts() if font.has(text.replace(" ", "")))
    words = [font.set(run) for run in runs_from_right(text)]
    line = np.zeros((120, sum(image.shape[1] + 10 for image, _ in words)), np.uint8)
    right = line.shape[1]
    for image, baseline in words:
        right -= image.shape[1] + 10
        line[70 - baseline :, right:][: len(image), : image.shape[1]] = 255 * image
    return resized(cropped(line), height / 30)


def cropped(piece: Array) -> Array:
    return piece[extent(above(piece, 60))]


def resized(piece: Array, factor: float, across: float = 1) -> Array:
    size = max(1, round(piece.shape[1] * factor * across)), max(1, round(len(piece) * factor))
    return cv2.resize(piece, size, interpolation=cv2.INTER_AREA if factor < 1 else cv2.INTER_LINEAR)


def within(piece: Array, width: float, height: float) -> Array:
    """Shrink a piece until it fits, and first narrow it a little, as a writer would."""
    across = float(np.clip(width / piece.shape[1], 0.8, 1))
    return resized(piece, min(1, width / (across * piece.shape[1]), height / len(piece)), across)


def base_line(piece: Array) -> int:
    """Return the row with the most ink."""
    return int(cv2.blur(piece.sum(axis=1, dtype=np.float32)[:, None], (1, 5)).argmax())


def put(page: Grey, piece: Array, right: float, top: float, strength: float = 0.85) -> None:
    """Darken the page with a piece. What falls off the page is lost."""
    left, top = round(right) - piece.shape[1], round(top)
    part = page[max(top, 0) : top + len(piece), max(left, 0) : round(right)]
    own = piece[max(-top, 0) :, max(-left, 0) :][: len(part), : part.shape[1]]
    part[:] = part * (1 - strength / 255 * own)


def scanned(page: Grey, rng: np.random.Generator, one_bit: bool = False) -> Grey:
    """Scan a page, turned by up to 3 degrees on a dark bed, or else cropped nearly true."""
    has_bed = rng.random() < 0.6
    margins = rng.integers(45, 70, 2) * has_bed
    size = np.array(page.shape[::-1]) + 2 * margins
    degrees = rng.uniform(-3, 3) if has_bed else rng.normal(0, 0.5)
    turn: Array = cv2.getRotationMatrix2D((page.shape[1] / 2, len(page) / 2), degrees, 1)
    turn[:, 2] += margins + rng.uniform(-4, 4, 2)
    border = cv2.BORDER_CONSTANT if has_bed else cv2.BORDER_REPLICATE
    bed = (int(rng.integers(5, 50)),)
    scan = cv2.warpAffine(page, turn, size.tolist(), None, cv2.INTER_LINEAR, border, bed)
    light = rng.uniform(0.9, 1.02) + 0.02 * smooth_noise(scan.shape, 400, rng)[..., 0]
    scan = scan * light + rng.uniform(1, 3) * rng.standard_normal(scan.shape, np.float32)
    if one_bit:
        return 255 * (scan > rng.uniform(0.62, 0.72) * np.median(scan[::8, ::8])).view(np.uint8)
    return scan.clip(0, 255).astype(np.uint8)
