"""Converts pixels of any type to 8-bit grey.

Bad input raises ValueError, and the caller adds the image's name.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.limits import MAX_PIXELS, MAX_SIDE

_WHITES = (1, 255, 4095, 65535)  # the value of white in masks and floats, and at 8, 12 and 16 bits
_OVERSHOOT = 0.5  # share of the range by which floats may exceed it, as resampling can make them
_LIGHT = 192  # ink lighter than this would vanish on white
_MOST_IN_COLOUR = 16_000_000  # pixels; a larger image's colours are not kept


@dataclass(frozen=True)
class Scan:
    """A decoded page."""

    grey: Grey
    colour: Array | None = None
    """(height, width, 3), if it was not given as grey. A stamp is told from the writing by this."""

    @property
    def pixels(self) -> Array:
        """The page as it was given, in colour if it has that."""
        return self.grey if self.colour is None else self.colour

    def turned(self, quarters: int) -> "Scan":
        """Return the page turned anticlockwise."""
        colour = None if self.colour is None else np.rot90(self.colour, quarters).copy()
        return Scan(np.rot90(self.grey, quarters).copy(), colour)


def keeps_colour(grey: Grey) -> bool:
    return grey.size <= _MOST_IN_COLOUR


def check_size(width: int, height: int) -> None:
    """Raise ValueError if an image of this size is over the limits."""
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise ValueError(
            f"{width} × {height} pixels are over the limit of {MAX_PIXELS:,} in all or "
            f"{MAX_SIDE:,} a side; crop it to the word"
        )


def from_array(array: Array) -> Scan:
    """Convert an array (height, width) or (height, width, channels) to a page.

    The channels are grey, grey and alpha, RGB or RGBA.
    """
    channels = array.shape[2] if array.ndim == 3 else 1
    if not array.size or array.ndim not in (2, 3) or channels > 4:
        raise ValueError(f"shape {array.shape} is not (height, width) or (height, width, 1 to 4)")
    if array.dtype.kind not in "buif":
        raise ValueError(f"type {array.dtype} is not a real number")
    check_size(array.shape[1], array.shape[0])
    array = np.asarray(array).reshape(*array.shape[:2], channels)
    if channels > 2:
        colour = to_eight_bits(array[..., :3])
        grey = np.asarray(Image.fromarray(colour).convert("L"))
    else:
        colour, grey = None, to_eight_bits(array[..., 0])
    if channels % 2 == 0:
        grey = on_background(grey, alpha := to_eight_bits(array[..., -1]))
        colour = colour if alpha.min() == alpha.max() else None
    return Scan(grey, colour if keeps_colour(grey) else None)


def to_eight_bits(array: Array) -> Array:
    """Return a uint8 copy scaled to 0 to 255, inferring the input's range from its largest value.

    The dtype does not give the range: masks are 0 and 1 in any type, floats run to 1 or to 255, and
    12-bit data is stored in 16 bits.
    """
    peak = float(array.max())
    if array.dtype == np.uint8 and peak > 1:
        return np.array(array, order="C")  # a copy, since a camera may reuse its buffer
    slack, lowest = _OVERSHOOT if array.dtype.kind == "f" else 0, float(array.min())
    white = next((level for level in _WHITES if peak <= level * (1 + slack)), peak)
    if not np.isfinite(peak - lowest) or lowest < -slack * white:
        raise ValueError("holds negative or non-finite values")
    values = np.multiply(array, 255 / white, dtype=np.float32, order="C", casting="unsafe")
    return np.rint(values.clip(0, 255, out=values), out=values).astype(np.uint8)


def on_background(grey: Grey, alpha: Array) -> Grey:
    """Composite a transparent image onto white, or onto black if its ink is light."""
    if not alpha.any():  # a fourth channel that is only padding
        return grey
    on_white = cv2.bitwise_not(cv2.multiply(cv2.bitwise_not(grey), alpha, scale=1 / 255))
    if on_white.min() > _LIGHT and alpha.mean() < 128:
        return cv2.multiply(grey, alpha, scale=1 / 255)
    return on_white
