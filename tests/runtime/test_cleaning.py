import cv2
import numpy as np
import pytest
from pytest import approx

from drawing import draw
from hwr_runtime.preprocess.cleaning import clean, pen_width

PAGE = np.pad(draw("wave"), 120, constant_values=255)


def pieces(ink):
    return cv2.connectedComponents((ink > 0.5).astype(np.uint8))[0] - 1


def marked(*regions, level=0):
    page = PAGE.copy()
    for region in regions:
        page[region] = level
    return page


SAME = {
    "narrow margins": draw("wave"),
    "light ink on dark": 255 - PAGE,
    "a far speck": marked(np.s_[3:5, 3:5]),
    "a faint form line": marked(np.s_[260:262, :], level=150),
    "a box": marked(np.s_[9:11, 5:-5], np.s_[-11:-9, 5:-5], np.s_[9:-9, 5:7], np.s_[9:-9, -7:-5]),
}


@pytest.mark.parametrize("form", SAME)
def test_what_is_not_writing_leaves_no_trace(form):
    np.testing.assert_allclose(clean(SAME[form]), clean(PAGE), atol=0.01)


def test_faint_ink_on_grey_paper_is_full_ink():
    faint = clean((150 + PAGE * 0.25).astype(np.uint8))
    assert faint.shape == clean(PAGE).shape
    assert np.abs(faint - clean(PAGE)).mean() < 0.01


def test_strokes_stay_joined_where_a_line_crossed_them():
    ink = clean(marked(np.s_[174:176, :]))
    assert ink.shape == clean(PAGE).shape
    assert pieces(ink) == 1


def test_a_dot_well_below_a_flat_letter_is_kept():
    page = np.full((200, 200), 255, np.uint8)
    page[80:84, 60:140] = page[72:84, 100:104] = page[125:129, 98:102] = 0
    assert pieces(clean(page)) == 2


def test_an_alef_that_spans_a_tight_crop_is_not_a_form_line():
    page = np.full((90, 70), 255, np.uint8)
    page[:, 66:69] = page[60:63, 0:40] = 0
    assert pieces(clean(page)) == 2


@pytest.mark.parametrize("shape", [(1, 1), (50, 80)])
@pytest.mark.parametrize("level", [0, 200, 255])
def test_an_even_page_is_blank(shape, level):
    assert clean(np.full(shape, level, np.uint8)) is None


def test_an_empty_ruled_field_is_blank():
    page = np.full((80, 300), 255, np.uint8)
    page[70:72] = 0
    assert clean(page) is None


def test_pen_width_of_a_drawn_ring():
    y, x = np.mgrid[-50:50, -50:50]
    assert pen_width((abs(np.hypot(x, y) - 40) < 3).astype(np.float32)) == approx(6, rel=0.05)


def test_a_line_that_strikes_a_word_out_stays():
    assert clean(marked(np.s_[174:176, 6:-6])).shape[1] > 2 * clean(PAGE).shape[1]


def test_a_dot_of_one_pixel_is_kept_in_a_coarse_scan():
    page = np.full((32, 32), 255, np.uint8)
    page[14:18, 6:26] = page[9, 15] = 0
    assert pieces(clean(page)) == 2
