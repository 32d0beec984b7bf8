"""Sets a line in type, in either script, as a printer or a typewriter would."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.lines import reordered
from hwr_runtime.text.script import LETTERS, is_arabic
from hwr_trainer.synthesis.fonts import ALEF_PIXELS, Font, built_in_fonts
from hwr_trainer.synthesis.lines import MIRRORED
from hwr_trainer.synthesis.pages.layout import cropped, resized

_RUN = re.compile(rf"[{LETTERS}]+| |[٠-٩]+|[،؛؟]|[^ {LETTERS}٠-٩،؛؟]+")
_ABOVE, _BELOW = 2 * ALEF_PIXELS, ALEF_PIXELS  # rows on each side of the baseline


class Typesetter:
    def __init__(self, fonts: Sequence[Font] = ()) -> None:
        self._fonts = [*built_in_fonts(), *fonts]

    def set(self, text: str, rng: np.random.Generator) -> Array | None:
        """Return the ink, from 0 to 1, or None if no font has some word of the text."""
        fonts = [self._fonts[index] for index in rng.permutation(len(self._fonts))]
        if (ink := blurred_line(text, lambda _: fonts, rng.uniform(0.2, 0.6))) is None:
            return None
        # The bitmaps are bolder than their outlines, so this mostly takes weight off.
        ink = ((ink - rng.uniform(0.1, 0.5)) / 0.35).clip(0, 1)
        size, width = rng.uniform(0.5, 1), rng.lognormal(0, 0.07)
        return cv2.resize(ink, None, fx=size * width, fy=size, interpolation=cv2.INTER_AREA)


@dataclass(frozen=True)
class Typeface:
    """A font for each script, as one printer has them."""

    arabic: Font
    latin: Font

    def set(self, text: str, height: float) -> Array:
        """Return a line's darkness, with an alef or an l of about that height."""

        def fonts(run: str) -> list[Font]:
            is_latin = all(char < "\u0600" for char in run)
            return [self.latin if is_latin else self.arabic, *built_in_fonts()]

        ink = blurred_line(text, fonts, 0.42)
        assert ink is not None
        darkness = (255 * ((ink - 0.35) / 0.4).clip(0, 1)).astype(np.uint8)
        return resized(cropped(darkness), height / ALEF_PIXELS)


def blurred_line(text: str, fonts: Callable[[str], Sequence[Font]], space: float) -> Array | None:
    """Set each run in the first of its `fonts` that has it. A `space` is in heights of an alef."""
    page_order = reordered(text.translate(MIRRORED) if is_arabic(text) else text)[::-1]
    parts = []
    for run in _RUN.findall(page_order):
        run = run[::-1] if is_arabic(run) else run
        if run == " ":
            parts.append(np.zeros((_ABOVE + _BELOW, round(ALEF_PIXELS * space)), np.uint8))
        elif font := next((each for each in fonts(run) if each.has(run)), None):
            parts.append(_on_the_baseline(*font.set(run)))
        else:
            return None
    line = np.hstack(parts)
    if not len(rows := np.flatnonzero(line.any(axis=1))):
        return None
    return cv2.GaussianBlur(np.pad(line[rows[0] : rows[-1] + 1], 6).astype("f4"), (0, 0), 0.8)


def _on_the_baseline(image: Array, baseline: int) -> Array:
    reach = _ABOVE + _BELOW + abs(baseline)
    return np.pad(image, ((reach, reach), (0, 0)))[reach + baseline - _ABOVE :][: _ABOVE + _BELOW]
