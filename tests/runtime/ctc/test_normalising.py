import cv2
import numpy as np
import pytest
from pytest import approx

from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.ctc.normalising import HEIGHT, MARGIN, normalised
from writing import figures


def straightened(page):
    return normalised(clean_field(page).ink)


def test_a_line_keeps_its_full_length():
    short, long = (straightened(figures("24680" * n)).shape for n in (2, 20))
    assert short[0] == long[0] == HEIGHT
    assert (long[1] - 2 * MARGIN) / (short[1] - 2 * MARGIN) == approx(10, rel=0.05)


@pytest.mark.parametrize("scale", [0.6, 3])
def test_the_resolution_does_not_matter(scale):
    page = figures("2468013579")
    other = cv2.resize(page, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    assert straightened(other).shape[1] == approx(straightened(page).shape[1], rel=0.08)


def test_a_rising_line_is_made_level():
    page = np.pad(figures("8" * 20), ((60, 0), (0, 0)), constant_values=255)
    rising = np.float32([[1, 0, 0], [-0.1, 1, 0]])  # by twice the digits' height
    ink = straightened(cv2.warpAffine(page, rising, page.shape[::-1], borderValue=255))
    for part in np.array_split(ink, 4, axis=1):
        assert np.average(np.arange(HEIGHT), weights=part.sum(axis=1)) == approx(23.5, abs=2.5)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (3, 3)])
def test_any_blot_gives_a_finite_image(shape):
    ink = normalised(np.ones(shape, np.float32))
    assert np.isfinite(ink).all()
    assert ink.max() == 1
