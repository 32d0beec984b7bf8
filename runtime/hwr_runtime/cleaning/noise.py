"""Tells a large page of nothing but noise, which would take seconds to clean and holds no word."""

import cv2

from hwr_runtime._internal.arrays import Grey

_LARGE = 2_000_000  # pixels; a smaller page is quick to clean
_ROWS = 64  # that are sampled for roughness
_ROUGH = 50  # grey levels between neighbouring pixels, on average; paper has under 10
_BLOCK = 8  # pixels, about the width of a pen on so large a page
_STANDS_OUT = 6  # standard deviations, which no block of a page of noise reaches
_MEAN_DIFFERENCE = 1.128  # of two normal values, in standard deviations


def is_all_noise(page: Grey) -> bool:
    """Return whether a large page is rough all over, with no patch that stands out as a stroke."""
    if page.size < _LARGE or min(page.shape) < _ROWS:
        return False
    rows = page[:: len(page) // _ROWS]
    if cv2.absdiff(rows[:, 1:], rows[:, :-1]).mean() < _ROUGH:
        return False
    height, width = (side // _BLOCK for side in page.shape)
    whole = page[: _BLOCK * height, : _BLOCK * width]
    blocks = cv2.resize(whole, (width, height), interpolation=cv2.INTER_AREA)
    # Neighbouring blocks differ by the noise alone, whereas a shadow or a form widens their spread.
    spread = cv2.absdiff(blocks[:, 1:], blocks[:, :-1]).mean() / _MEAN_DIFFERENCE
    return bool(abs(blocks - blocks.mean()).max() <= _STANDS_OUT * spread)
