import cv2
import numpy as np
import pytest
from pytest import approx

from hwr_runtime.cleaning.fields import clean_field


def one_and_dots(*dots):
    """An Eastern 1 at x = 100, which is 40 pixels high, and a dot at each of these columns."""
    page = cv2.line(np.full((100, 500), 255, np.uint8), (100, 30), (103, 70), 0, 3)
    for x in dots:
        cv2.circle(page, (x, 50), 2, 0, -1)
    return page


@pytest.mark.parametrize(
    ("dots", "left", "right"),
    [((130, 160, 190), 98, 193), ((70,), 68, 106), ((130, 450), 98, 133)],
    ids=["1000", "01", "10 and a far speck"],
)
def test_dots_near_a_digit_are_zeros_and_stay(dots, left, right):
    writing = clean_field(one_and_dots(*dots))
    assert writing.box == approx((left, 28, right, 73), abs=1)
    marks = cv2.connectedComponents((writing.ink > 0.5).view(np.uint8))[0] - 1
    assert marks == 1 + sum(x < 400 for x in dots)


def test_the_box_is_in_the_pixels_of_a_fine_scan():
    page = cv2.resize(one_and_dots(130), None, fx=8, fy=8, interpolation=cv2.INTER_LINEAR)
    assert clean_field(page).box == approx((8 * 98, 8 * 28, 8 * 133, 8 * 73), abs=10)


@pytest.mark.parametrize("ground", [170, 255])
def test_a_patterned_cut_out_is_cleaned_alike_on_a_plain_margin(ground):
    y, x = np.indices((100, 500))
    paper = 170 + 25 * np.sin(y + 3 * np.sin(x / 20))
    page = np.minimum(one_and_dots(130), paper.astype(np.uint8))
    alone, laid = clean_field(page), clean_field(np.pad(page, 10, constant_values=ground))
    assert alone.box == approx((98, 28, 133, 73), abs=1)
    assert laid.box == tuple(np.add(alone.box, 10))
    assert np.array_equal(laid.ink, alone.ink)


def test_a_ruled_line_is_not_writing():
    page = cv2.line(one_and_dots(130), (0, 85), (499, 85), 0, 1)
    assert clean_field(page).box == clean_field(one_and_dots(130)).box


@pytest.mark.parametrize("level", [0, 128, 255])
def test_an_empty_field_is_blank_with_or_without_dust(level):
    page = np.full((60, 300), level, np.uint8)
    assert clean_field(page) is None
    page[20, 40] = page[41, 200] = 255 - level
    assert clean_field(page) is None
