import cv2
import numpy as np
import pytest
from PIL import Image
from pytest import approx

from drawing import draw
from forms import ALTERED, cheque
from hwr_runtime.cleaning import clean
from hwr_runtime.cleaning.ink import pen_width
from hwr_runtime.images import load_image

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
    "a line under it that ends on the page": marked(np.s_[230:232, 100:330]),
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


@pytest.mark.parametrize(
    ("mark", "version", "expected"),
    [
        (np.s_[110:113, 97:104], 2, 2),
        (np.s_[50:53, 97:104], 2, 2),
        (np.s_[110:113, 97:104], 1, 1),  # as released bundles expect
        (np.s_[110:112, 85:115], 2, 1),  # too long for a dot
        (np.s_[110:112, 85:115], 1, 1),
        (np.s_[137:140, 97:104], 2, 1),  # at the edge
    ],
)
def test_a_light_dot_is_told_from_the_remains_of_a_ruled_line(mark, version, expected):
    page = np.full((140, 200), 255, np.uint8)
    page[80:88, 60:140] = page[66:88, 132:140] = page[mark] = 0
    assert pieces(clean(page, version)) == expected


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
    struck = clean(cv2.line(PAGE.copy(), (150, 178), (270, 172), 0, 3))
    assert (struck[:, 3:-3] > 0.5).any(axis=0).all()
    assert struck.sum() > 1.2 * clean(PAGE).sum()


def test_a_dot_of_one_pixel_is_kept_in_a_coarse_scan():
    page = np.full((32, 32), 255, np.uint8)
    page[14:18, 6:26] = page[9, 15] = 0
    assert pieces(clean(page)) == 2


def dotted():
    """A stroke with two dots above it and one below, each as wide as the pen."""
    page = np.pad(draw("wave", 2), 20, constant_values=255)
    for centre in ((90, 30), (104, 30), (140, 122)):
        cv2.circle(page, centre, 2, 0, -1, cv2.LINE_AA)
    return page


@pytest.mark.parametrize("form", ALTERED)
def test_every_form_of_page_keeps_its_dots_and_gains_none(form):
    for seed in range(3):
        ink = clean(load_image(ALTERED[form](dotted(), np.random.default_rng(seed))))
        assert pieces(cv2.dilate(ink, np.ones((2, 2)))) == 4, seed


def test_a_box_that_fades_into_its_pattern_leaves_no_dashes():
    pages = [load_image(cheque(dotted(), np.random.default_rng(seed))) for seed in range(150)]
    counts = {
        version: [pieces(cv2.dilate(clean(page, version), np.ones((2, 2)))) for page in pages]
        for version in (1, 2)
    }
    assert set(counts[2]) == {4}
    assert max(counts[1]) > 4  # as released bundles expect


@pytest.mark.parametrize("degrees", [1, -3, 6])
def test_a_line_that_is_dark_only_in_places_is_erased(degrees):
    page = np.pad(dotted(), 40, constant_values=255)
    page[200, 10:-10] = 175 + 50 * np.sin(np.arange(page.shape[1] - 20) / 7)
    turned = Image.fromarray(page).rotate(degrees, Image.Resampling.BICUBIC, fillcolor=255)
    assert pieces(cv2.dilate(clean(np.asarray(turned)), np.ones((2, 2)))) == 4


@pytest.mark.parametrize("form", [name for name in ALTERED if name != "faint pencil"])
def test_an_empty_field_is_blank_in_every_form(form):
    page = np.full((120, 300), 255, np.uint8)
    page[0, 0] = 254
    for seed in range(3):
        assert clean(load_image(ALTERED[form](page, np.random.default_rng(seed)))) is None, seed


def test_a_sloping_line_levels_the_writing_on_it():
    turn = cv2.getRotationMatrix2D((210, 175), 8, 1)
    page = cv2.warpAffine(marked(np.s_[215:217, 60:360]), turn, (420, 350), borderValue=255)
    assert clean(page).shape == approx(clean(PAGE).shape, abs=2)


def test_a_flat_letter_is_not_taken_for_a_line():
    page = np.full((90, 200), 255, np.uint8)
    page[50:53, 30:170] = page[38:53, 30:33] = page[38:53, 167:170] = page[66:70, 98:102] = 0
    assert clean(page).sum() == (page == 0).sum()


def test_a_heavy_dot_that_fills_its_crop_is_ink():
    page = cv2.circle(np.full((48, 48), 250, np.uint8), (24, 24), 22, 20, -1, cv2.LINE_AA)
    ink = clean(page)
    assert ink[len(ink) // 2, len(ink) // 2] == 1


@pytest.mark.parametrize("degrees", [0, 7])
def test_a_scanners_dark_bed_is_not_ink(degrees):
    def scanned(bed):
        page = Image.fromarray(np.pad(dotted(), 30, constant_values=bed))
        return clean(np.asarray(page.rotate(degrees, expand=True, fillcolor=bed)))

    np.testing.assert_allclose(scanned(0), scanned(255), atol=0.02)


def test_sparse_dirt_goes_and_a_row_of_zeros_stays():
    page = np.full((200, 420), 255, np.uint8)
    page[70:130, 40:44] = 0
    for x in range(70, 260, 30):
        page[98:102, x : x + 4] = 0
    assert pieces(clean(page)) == 8
    dirty = np.pad(dotted(), 60, constant_values=255)
    for y, x in ((20, 60), (30, 200), (25, 290), (240, 50), (250, 160), (235, 300)):
        dirty[y : y + 3, x : x + 3] = 0
    np.testing.assert_array_equal(clean(dirty), clean(dotted()))
