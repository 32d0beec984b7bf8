"""Loads fonts, and renders text in them with HarfBuzz."""

import importlib
import io
import os
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import uharfbuzz as hb
from fontTools.ttLib import TTFont

from hwr_runtime._internal.arrays import Array
from hwr_runtime.errors import reason
from hwr_runtime.text.script import is_arabic
from hwr_trainer.errors import DataError

ALEF_PIXELS = 30
"""Every font is scaled so that its alef, or else its l, is this high."""

_BUILT_IN = {
    "almarai": ["Almarai-Light.ttf"],
    "amiri": ["Amiri-Regular.ttf", "Amiri-Italic.ttf"],
    "caveat": ["Caveat*.ttf"],
    "ibm_plex_sans_arabic": ["IBMPlexSansArabic-Light.ttf"],
    "kalam": ["Kalam-Light.ttf"],
    "noto_sans_arabic": ["NotoSansArabic*.ttf"],
    "tajawal": ["Tajawal-Light.ttf"],
}
_SUFFIXES = (".ttf", ".otf", ".woff")
_CURVE = np.linspace(0, 1, 6)[1:, None]  # where a Bézier curve is sampled to flatten it


class Font:
    """A TrueType, OpenType or WOFF font that renders words as bitmaps."""

    def __init__(self, data: bytes) -> None:
        if data.startswith(b"wOF"):  # HarfBuzz does not unpack web fonts
            packed, buffer = TTFont(io.BytesIO(data), recalcTimestamp=False), io.BytesIO()
            packed.flavor = None
            packed.save(buffer)
            data = buffer.getvalue()
        self.data = data
        face = hb.Face(data)
        self._font = hb.Font(face)
        self._characters = frozenset(map(chr, face.unicodes))
        if not self._characters:
            raise ValueError("it has no characters")
        tall = self._font.get_nominal_glyph(ord("ا")) or self._font.get_nominal_glyph(ord("l"))
        height = abs(self._font.get_glyph_extents(tall).height) if tall else 0
        self._scale = ALEF_PIXELS / (height or 0.7 * face.upem)
        self._glyphs: dict[int, tuple[Array, Array] | None] = {}

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return Font, (self.data,)

    def has(self, text: str) -> bool:
        """Return whether the font has every character. It would draw a box for a missing one."""
        return self._characters.issuperset(text)

    def set(self, run: str) -> tuple[Array, int]:
        """Render one word or number. Returns a 0/1 image and the row of its baseline."""
        buffer = hb.Buffer()
        buffer.add_str(run)
        buffer.guess_segment_properties()
        buffer.direction = "rtl" if is_arabic(run) else "ltr"
        hb.shape(self._font, buffer)
        placed, advance = [], 0
        for info, position in zip(buffer.glyph_infos, buffer.glyph_positions, strict=True):
            if glyph := self._glyph(info.codepoint):
                origin = np.array([-position.y_offset, advance + position.x_offset]) * self._scale
                placed.append((glyph[0], glyph[1] + origin.round().astype(int)))
            advance += position.x_advance
        if not placed:
            return np.zeros((1, 1), np.uint8), 0
        low = np.min([corner for _, corner in placed], axis=0) - 2
        high = np.max([corner + bitmap.shape for bitmap, corner in placed], axis=0) + 2
        image = np.zeros(high - low, np.uint8)
        for bitmap, corner in placed:
            top, left = corner - low
            image[top : top + bitmap.shape[0], left : left + bitmap.shape[1]] |= bitmap
        return image, -int(low[0])

    def _glyph(self, glyph: int) -> tuple[Array, Array] | None:
        """Return a glyph's bitmap and its top left (row, column), or None if it has no ink."""
        if glyph not in self._glyphs:
            outline = _Outline()
            self._font.draw_glyph_with_pen(glyph, outline)
            contours = [np.array(c) * (self._scale, -self._scale) for c in outline.contours]
            self._glyphs[glyph] = _fill(contours) if contours else None
        return self._glyphs[glyph]


@cache
def built_in_fonts() -> tuple[Font, ...]:
    """Load the fonts that come with the `train` extra, all under the Open Font License."""
    return tuple(
        _open(path)
        for name, patterns in _BUILT_IN.items()
        for pattern in patterns
        for path in sorted(importlib.import_module(f"fontpkg_{name}").ROOT.rglob(pattern))
    )


def page_font() -> bytes:
    """Return the font file that a report embeds, so that its Arabic displays on any computer."""
    (path,) = importlib.import_module("fontpkg_amiri").ROOT.rglob("Amiri-Regular.ttf")
    return bytes(path.read_bytes())


def read_fonts(folder: str | os.PathLike[str] | None) -> list[Font]:
    """Load the fonts in and below a folder, or none if `folder` is None.

    Raises DataError if the folder has no fonts, or one of them does not open.
    """
    if folder is None:
        return []
    paths = [p for p in Path(folder).rglob("[!.]*") if p.suffix.lower() in _SUFFIXES]
    if not paths:
        raise DataError(f"{folder}: not a folder with font files ({', '.join(_SUFFIXES)})")
    return list(map(_open, sorted(paths)))


def _open(path: Path) -> Font:
    try:
        return Font(path.read_bytes())
    except Exception as error:  # fontTools raises many kinds on damaged data
        raise DataError(f"{path}: not a usable font: {reason(error)}") from error


class _Outline:
    """A fontTools pen that collects a glyph's contours as polygons."""

    def __init__(self) -> None:
        self.contours: list[list[Sequence[float]]] = []

    def moveTo(self, point: Sequence[float]) -> None:
        self.contours.append([point])

    def lineTo(self, point: Sequence[float]) -> None:
        self.contours[-1].append(point)

    def curveTo(self, *controls: Sequence[float]) -> None:
        points = np.array([self.contours[-1][-1], *controls])[:, None]
        while len(points) > 1:  # de Casteljau
            points = (1 - _CURVE) * points[:-1] + _CURVE * points[1:]
        self.contours[-1].extend(points[0])

    qCurveTo = curveTo

    def closePath(self) -> None:
        pass


def _fill(contours: list[Array], fine: int = 4) -> tuple[Array, Array]:
    """Rasterise contours, supersampled `fine` times. Returns the bitmap and its (row, column).

    It fills by the non-zero winding rule, since the contours of variable fonts overlap.
    """
    low = np.floor(np.vstack(contours).min(axis=0)).astype(int) - 1
    width, height = np.ceil(np.vstack(contours).max(axis=0)).astype(int) + 1 - low
    winding = np.zeros((height * fine, width * fine), np.int16)
    for contour in contours:
        polygon = ((contour - low) * fine).round().astype(np.int32)
        inside = cv2.fillPoly(np.zeros_like(winding), [polygon], (1,))
        winding += inside.astype(np.int16) * int(np.sign(cv2.contourArea(polygon, oriented=True)))
    cover = (winding != 0).reshape(height, fine, width, fine).mean(axis=(1, 3))
    return (cover > 0.2).astype(np.uint8), low[::-1]  # low, so that joins and hairlines survive
