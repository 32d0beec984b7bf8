"""Simulates the forms in which a scan may arrive, starting from a clean greyscale page.

LOSSLESS holds file formats and array types that keep the image. ALTERED holds degradations that
cleaning undoes, and STAMPED, TURNED and CUT those that the reader has to deal with.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import cv2
import numpy as np
from PIL import Image

import mishaps
from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.images import ImageLike

Rng: TypeAlias = np.random.Generator
Form: TypeAlias = Callable[[Grey, Rng], ImageLike]


def saved(picture: Array | Image.Image, kind: str, **options: Any) -> bytes:
    """Return the picture encoded in the Pillow format `kind`."""
    buffer = io.BytesIO()
    picture = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
    picture.save(buffer, kind, **options)
    return buffer.getvalue()


def turned(page: Grey, kind: str) -> bytes:
    """Encode the page on its side, with the EXIF orientation tag that turns it upright."""
    exif = Image.Exif()
    exif[274] = 6
    return saved(np.rot90(page), kind, exif=exif)


def deep(page: Grey, white: int) -> Array:
    """Convert the page to 16 bits, with `white` as the value of white."""
    return np.rint(page * (white / 255)).astype(np.uint16)


def one_bit(page: Grey) -> Image.Image:
    """Binarise the page as a scanner would, with a threshold that suits its darkest ink."""
    return Image.fromarray(page > (2 * 255 + int(page.min())) / 3)


def ink_of(page: Grey) -> Array:
    """Return each pixel's darkness, from 0 for white to 1 for black."""
    return 1 - page / np.float32(255)


def grey(values: Array) -> Grey:
    return np.rint(values).clip(0, 255).astype(np.uint8)


def dpi_of(page: Grey) -> int:
    """Guess the resolution of a benchmark image.

    The files of the 1-bit words state 600 dpi. The grey ones state nothing, and are about as large
    as they would be at 300.
    """
    return 600 if np.isin(page, (0, 255)).all() else 300


def at_dpi(page: Grey, across: float, down: float) -> Grey:
    """Resample the page to these horizontal and vertical resolutions."""
    x, y = across / dpi_of(page), down / dpi_of(page)
    return cv2.resize(page, None, fx=x, fy=y, interpolation=cv2.INTER_AREA if y < 1 else 2)


def fax(page: Grey, rng: Rng) -> bytes:
    return saved(one_bit(at_dpi(page, 204, 98)), "TIFF", compression="group3", dpi=(204, 98))


def envelope(page: Grey, rng: Rng) -> Array:
    """Render the page as blue ink on fibrous brown paper."""
    fibres = cv2.GaussianBlur(rng.normal(0, 14, page.shape), (0, 0), 1)[..., None]
    paper, ink = np.array([186, 146, 98]) * rng.uniform(0.85, 1.1) + fibres, ink_of(page)[..., None]
    return grey(paper * (1 - ink) + np.array([30, 48, 140]) * ink)


def pencil(page: Grey, rng: Rng) -> Grey:
    """Render the page as faint, grainy pencil on off-white paper."""
    ink = ink_of(page) / ink_of(page).max() * rng.uniform(0.65, 1, page.shape)
    return grey(235 - rng.uniform(45, 80) * ink + rng.normal(0, 2.5, page.shape))


def shadow(page: Grey, rng: Rng) -> Grey:
    """Shade part of the page. The shadow's edge has a random direction and softness."""
    y, x = np.indices(page.shape) - (np.array(page.shape) * rng.uniform(0.3, 0.7, 2))[:, None, None]
    angle, softness = rng.uniform(0, 2 * np.pi), len(page) * 10 ** rng.uniform(-2, -0.5)
    shade = 0.5 + 0.5 * np.tanh((x * np.cos(angle) + y * np.sin(angle)) / softness)
    return grey(page * (1 - rng.uniform(0.35, 0.65) * shade) + rng.normal(0, 2, page.shape))


def guilloche(page: Grey, rng: Rng) -> Array:
    """Put the writing on a security pattern of two families of tinted wavy lines."""
    y, x = np.indices(page.shape) * (300 / dpi_of(page))
    lines = np.zeros(page.shape)
    for _ in range(2):
        wave = rng.uniform(4, 14) * np.sin(x / rng.uniform(8, 25) + rng.uniform(0, 6))
        phase = (y + wave + rng.uniform(-0.6, 0.6) * x) / rng.uniform(7, 14)
        lines = np.maximum(lines, (2.5 * np.cos(2 * np.pi * phase) - 1.5).clip(0, 1))
    paper = np.array([240, 244, 232]) - lines[..., None] * rng.uniform(0.6, 1) * (95, 60, 45)
    return grey(paper * (page / 255)[..., None])


def speckle(page: Grey, rng: Rng) -> Grey:
    """Add salt-and-pepper noise, and dark grains of four pixels."""
    chance, grains = rng.random(page.shape), (rng.random(page.shape) < 0.0005).view(np.uint8)
    dark = (chance < rng.uniform(0.002, 0.015)) | (cv2.dilate(grains, np.ones((2, 2))) > 0)
    return grey(np.where(dark, 0, np.where(chance > 0.99, 255, page)))


def ruled(page: Grey, rng: Rng, through: bool, dotted: bool = False) -> Grey:
    """Add a ruled line, either `through` the densest row of ink or just under the writing."""
    rows = cv2.GaussianBlur(ink_of(page).sum(axis=1), (0, 0), 2).ravel()
    row = int(rows.argmax() if through else np.searchsorted(rows.cumsum(), 0.97 * rows.sum()) + 2)
    page, scale = np.pad(page, 12, constant_values=255), dpi_of(page) // 300
    band = page[row + 11 : row + 11 + scale * int(rng.integers(1, 4))]
    printed = np.arange(page.shape[1]) // (4 * scale) % 2 == 0 if dotted else slice(None)
    band[:, printed] = np.minimum(band[:, printed], rng.integers(0, 120))
    return page


def boxed(page: Grey, rng: Rng) -> Grey:
    """Draw a form's box around the writing."""
    inner, outer = (rng.integers(*span, (2, 2)) * len(page) // 100 for span in ((2, 20), (0, 30)))
    line = dpi_of(page) // 300 * int(rng.integers(1, 4))
    page = np.pad(page, inner, constant_values=255)
    page = np.pad(page, line, constant_values=rng.integers(0, 120))
    return np.pad(page, outer, constant_values=255)


def margins(page: Grey, rng: Rng) -> Grey:
    return np.pad(page, rng.integers(len(page), 3 * len(page), (2, 2)), constant_values=255)


def skewed(page: Grey, rng: Rng, degrees: float) -> Grey:
    angle, smooth = degrees * rng.choice([-1, 1]), Image.Resampling.BICUBIC
    return np.asarray(Image.fromarray(page).rotate(angle, smooth, expand=True, fillcolor=255))


def cheque(page: Grey, rng: Rng) -> bytes:
    """Simulate a cheque's field: a box on a patterned background, a little askew, as JPEG."""

    return saved(guilloche(skewed(boxed(page, rng), rng, 2), rng), "JPEG", quality=60)


def _file(kind: str, mode: str = "L", **options: Any) -> Form:
    """Return a form that converts the page to a Pillow mode and encodes it in the format `kind`."""
    return lambda page, _: saved(Image.fromarray(page).convert(mode), kind, **options)


LOSSLESS: dict[str, Form] = {
    "PNG, colour": _file("PNG", "RGB"),
    "PNG, palette": _file("PNG", "P"),
    "PNG, transparent": lambda p, _: saved(np.dstack([0 * p] * 3 + [255 - p]), "PNG"),
    "PNG, 16 bits": lambda p, _: saved(deep(p, 65535), "PNG"),
    "PNG, 12 bits in 16": lambda p, _: saved(deep(p, 4095), "PNG"),
    "PNG, EXIF orientation": lambda p, _: turned(p, "PNG"),
    "TIFF, LZW": _file("TIFF", compression="tiff_lzw"),
    "TIFF, CMYK": _file("TIFF", "CMYK"),
    "TIFF, WhiteIsZero": _file("TIFF", tiffinfo={262: 0}),
    "TIFF, orientation": lambda p, _: turned(p, "TIFF"),
    "BMP": _file("BMP"),
    "PNM": _file("PPM"),
    "WebP": _file("WEBP", lossless=True, method=0),
    "GIF": _file("GIF"),
    "JPEG 2000": _file("JPEG2000"),
    "array, float": lambda p, _: p / 255,
    "array, colour with alpha": lambda p, _: np.dstack([p, p, p, np.full_like(p, 255)]),
    "array, 16 bits": lambda p, _: deep(p, 65535),
    "array, non-contiguous": lambda p, _: p.repeat(2, axis=1)[:, ::2],
    "Pillow image": lambda p, _: Image.fromarray(p),
}
ALTERED: dict[str, Form] = {
    "1 bit, G4": lambda p, _: saved(one_bit(p), "TIFF", compression="group4"),
    "array, bool": lambda p, _: ~np.asarray(one_bit(p)),
    "fax, 204 × 98 dpi": fax,
    "JPEG, quality 15": _file("JPEG", quality=15),
    "light ink on dark": lambda p, _: grey(40 + 190 * ink_of(p)),
    "blue ink on brown": envelope,
    "faint pencil": pencil,
    "shadow": shadow,
    "patterned ground": guilloche,
    "speckle": speckle,
    "line under": partial(ruled, through=False),
    "dotted line under": partial(ruled, through=False, dotted=True),
    "line through": partial(ruled, through=True),
    "box": boxed,
    "wide margins": margins,
    "100 dpi": lambda p, _: at_dpi(p, 100, 100),
    "200 dpi": lambda p, _: at_dpi(p, 200, 200),
    "600 dpi": lambda p, _: at_dpi(p, 600, 600),
    "skew 5°": partial(skewed, degrees=5),
    "skew 10°": partial(skewed, degrees=10),
    "line through, skew 7°": lambda p, rng: skewed(ruled(p, rng, through=True), rng, 7),
    "box, skew 10°": lambda p, rng: skewed(boxed(p, rng), rng, 10),
    "box on a pattern, skew 2°, JPEG": cheque,
    "streak through": partial(mishaps.streaked, through=True),
    "streak in the margin": partial(mishaps.streaked, through=False),
    "comb": mishaps.combed,
    "dithered": partial(mishaps.dithered, paper=255),
    "dithered, grey paper": partial(mishaps.dithered, paper=220),
    "polygon on black": mishaps.cut_out,
    "line above or below": mishaps.under_a_line,
    "next word": mishaps.beside_a_word,
    "next field": partial(mishaps.beside_a_word, gap=1),
    "tight crop": lambda p, _: mishaps.writing(p)[1:-1, 1:-1],
    "AVIF": _file("AVIF", speed=10),
}
STAMPED: dict[str, Form] = {
    "stamp": mishaps.stamped,
    "stamp, JPEG": lambda p, rng: saved(mishaps.stamped(p, rng), "JPEG", quality=85),
}
TURNED: dict[str, Form] = {"any turn": lambda p, rng: np.rot90(p, int(rng.integers(4)))}
"""These are to be read with `rotate`."""
CUT: dict[str, Form] = {"cut by the crop": mishaps.cut}
"""These must not be accepted."""
