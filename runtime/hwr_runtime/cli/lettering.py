"""Writes text on a picture, with Arabic joined and from right to left.

Pillow does that only where the system has FriBiDi, so the letters' forms are chosen here.
"""

import unicodedata
from bisect import bisect_right
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path

from PIL import ImageDraw, ImageFont

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.lines import reordered
from hwr_runtime.text.script import forms, is_arabic

_SYSTEM_FONTS = ("DejaVuSans.ttf", "arial.ttf", "Arial.ttf", "FreeSerif.ttf")
_MIRRORED = str.maketrans("()[]", ")(][")


def write(
    draw: ImageDraw.ImageDraw, left: tuple[float, float] | Array, text: str, colour: str, size: int
) -> None:
    """Write one line, from the middle of its left end."""
    seen, font = _typeset(text, size)
    draw.text((float(left[0]), float(left[1])), seen, colour, font, anchor="lm")


def width_of(text: str, size: int) -> float:
    """Return the length in pixels of a line as `write` writes it."""
    seen, font = _typeset(text, size)
    return font.getlength(seen)


def wrapped(text: str, width: float, size: int) -> list[str]:
    """Break a text into lines that are no longer than `width`, at spaces where it has any."""
    lines = []
    while text:
        fitting = bisect_right(
            range(1, len(text) + 1), width, key=partial(_start_width, text, size)
        )
        end = max(fitting, 1)
        if end < len(text) and (space := text.rfind(" ", 1, end + 1)) > 0:
            end = space
        lines.append(text[:end])
        text = text[end:].lstrip()
    return lines


def _start_width(text: str, size: int, length: int) -> float:
    return width_of(text[:length], size)


def _typeset(text: str, size: int) -> tuple[str, ImageFont.FreeTypeFont | ImageFont.ImageFont]:
    font = None if text.isascii() else _arabic_font(size)
    if font is None and not text.isascii():
        text = "(no Arabic font; install DejaVu Sans)"
    return as_seen(text), font or _default_font(size)


_default_font = cache(ImageFont.load_default)


def as_seen(text: str) -> str:
    """Return a line's characters from left to right, with each Arabic letter in its own form."""
    if not is_arabic(text):
        return text
    shaped, pairs = "", iter(zip(text, forms(text), [*text[1:], ""], strict=True))
    for char, form, following in pairs:
        ligature = ("final" if form == "medial" else "isolated", char + following)
        if following and char == "ل" and ligature in _presentation_forms():
            shaped += _presentation_forms()[ligature]
            next(pairs)
        else:
            shaped += _presentation_forms().get((form, char), char)
    # The order is worked out on plain letters, which a presentation form does not count as.
    return reordered("ا" + shaped)[1:][::-1].translate(_MIRRORED)


@cache
def _presentation_forms() -> dict[tuple[str, str], str]:
    """Return Unicode's character for each form of a letter, and of lam-alef."""
    found = {}
    for char in map(chr, [*range(0xFB50, 0xFBB2), *range(0xFE80, 0xFEFD)]):
        form, *points = unicodedata.decomposition(char).split()
        found[form.strip("<>"), "".join(chr(int(each, 16)) for each in points)] = char
    return found


@cache
def _arabic_font(size: int) -> ImageFont.FreeTypeFont | None:
    """Return a font of the system's, or else one that comes with the trainer."""
    package = find_spec("fontpkg_amiri")
    shipped = Path(str(package.origin)).parent.rglob("Amiri-Regular.ttf") if package else ()
    for name in (*_SYSTEM_FONTS, *map(str, shipped)):
        with suppress(OSError):
            return ImageFont.truetype(name, size, layout_engine=ImageFont.Layout.BASIC)
    return None
