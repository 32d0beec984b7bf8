"""Finding the paper, the zones and the lines, on drawn pages."""

import cv2
import numpy as np
import pytest

from hwr_runtime.images import encode_png
from hwr_runtime.layout.blank import Blank
from hwr_runtime.layout.lines import lines_of, without_fillers
from hwr_runtime.layout.outline import whole
from hwr_runtime.layout.sheet import marks_on, sheet_of
from hwr_runtime.layout.stamps import without_stamps
from hwr_runtime.layout.zones import writing_in
from hwr_trainer.synthesis.pages.cheques import blank_cheque
from hwr_trainer.synthesis.pages.envelopes import envelope
from hwr_trainer.synthesis.pages.layout import cropped, put
from writing import line

SPOT = (700, 200)


def turned(page, degrees, bed, scale=1):
    """The page on a scanner's bed, and where SPOT then is."""
    turn = cv2.getRotationMatrix2D((690, 315), degrees, scale)
    turn[:, 2] += np.array([800, 420]) * scale - (690, 315)
    size = round(1600 * scale), round(840 * scale)
    return cv2.warpAffine(page, turn, size, borderValue=bed), turn @ (*SPOT, 1)


def with_a_cross():
    return cv2.drawMarker(blank_cheque(), SPOT, 0, cv2.MARKER_TILTED_CROSS, 30, 4)


@pytest.fixture(scope="module")
def blank():
    return Blank(encode_png(marks_on(blank_cheque(), whole(blank_cheque()))))


@pytest.mark.parametrize("bed", [0, 60, 255])
@pytest.mark.parametrize(("degrees", "scale"), [(0, 1), (4, 1), (-6, 1), (2, 1.5)])
def test_a_zone_is_a_share_of_the_paper_wherever_that_lies_on_the_bed(degrees, scale, bed):
    scan, spot = turned(with_a_cross(), degrees, bed, scale)
    sheet = sheet_of(scan)
    patch = writing_in(sheet, sheet.box_of((0.48, 0.27, 0.54, 0.36)))
    left, top, right, bottom = sheet.in_scan(patch.box)
    assert ((left + right) / 2, (top + bottom) / 2) == pytest.approx(spot, abs=3)


@pytest.mark.parametrize(("degrees", "scale"), [(0, 1), (3, 1.5), (-2, 0.75), (180, 1)])
def test_the_blanks_print_is_removed_and_the_writing_stays(blank, degrees, scale):
    sheet = sheet_of(turned(with_a_cross(), degrees, 20, scale)[0], blank)
    cross = sheet.mask[180:220, 680:720].sum()
    assert cross > 250
    assert sheet.mask.sum() - cross < 100  # of about 25,000 pixels of print


def test_a_page_on_its_side_is_registered_too(blank):
    assert sheet_of(np.rot90(with_a_cross()).copy(), blank).mask[180:220, 680:720].sum() > 250


def test_a_stroke_that_crosses_print_stays_whole(blank):
    sheet = sheet_of(cv2.line(blank_cheque(), (1100, 40), (1100, 120), 30, 4), blank)
    assert sheet.mask[42:118, 1100].all()


def test_another_paper_is_not_registered_to_the_blank(blank):
    half = blank_cheque()
    half[300:], half[:, 800:] = 236, 236
    for page in (envelope(np.random.default_rng(0), [], None, None), half):
        assert sheet_of(page, blank) == "other-paper"


def test_a_page_with_no_bed_is_levelled_by_its_lines():
    page = np.full((500, 900), 240, np.uint8)
    for row in (150, 250, 350):
        put(page, cropped(255 - line("مدينة تونس العاصمة الكبرى")), 800, row)
    scan = cv2.warpAffine(
        page, cv2.getRotationMatrix2D((450, 250), 5, 1), (900, 500), borderValue=240
    )
    slopes = [sheet_of(x).placement.matrix[1, 0] for x in (page, scan)]
    assert np.degrees(slopes[1] - slopes[0]) == pytest.approx(-5, abs=0.7)


def test_a_zone_has_the_strokes_that_run_out_of_it_and_not_those_that_run_in():
    page = np.full((400, 1000), 255, np.uint8)
    cv2.line(page, (300, 120), (330, 230), 0, 4)  # its tail leaves the zone
    cv2.line(page, (400, 175), (440, 300), 0, 4)  # a stranger's tip enters it
    patch = writing_in(sheet_of(page), (200, 100, 600, 200))
    assert patch.box == pytest.approx((298, 118, 333, 233), abs=2)
    assert writing_in(sheet_of(page), (600, 100, 900, 200)) is None


def test_lines_come_from_the_top_and_those_side_by_side_from_the_right():
    darkness, boxes = np.zeros((420, 1500), np.uint8), []
    places = [("مدينة تونس العاصمة", 1400, 30), ("شارع الحرية", 1350, 130), ("صفاقس", 350, 130)]
    for text, right, top in [*places, ("قابس الجديدة", 1400, 230)]:
        height, width = (ink := cropped(255 - line(text))).shape
        darkness[top : top + height, right - width : right] = ink
        boxes.append((right - width, top, right, top + height))
    found = lines_of(darkness, (darkness > 127).view(np.uint8))
    assert np.array([each.box for each in found]) == pytest.approx(np.array(boxes), abs=2)


def test_a_filler_stroke_goes_and_the_words_stay():
    words = (line("خمسة آلاف دينار") < 128).view(np.uint8)
    mask = np.pad(words, ((0, 0), (500, 0)))
    cv2.line(mask, (10, 45), (480, 38), 1, 3)
    assert np.array_equal(without_fillers(mask), np.pad(words, ((0, 0), (500, 0))))


def test_a_wavy_filler_goes_too():
    words = (line("خمسة آلاف دينار") < 128).view(np.uint8)
    mask, x = np.pad(words, ((0, 0), (500, 0))), np.arange(10, 480)
    cv2.polylines(mask, [np.column_stack([x, 42 + 5 * np.sin(x / 12)]).astype(np.int32)], 0, 1, 3)
    assert np.array_equal(without_fillers(mask), np.pad(words, ((0, 0), (500, 0))))


def test_a_word_as_flat_as_a_filler_or_a_postmarks_line_stays():
    mask = np.pad((line("خمسة آلاف دينار") < 128).view(np.uint8), ((0, 0), (500, 0)))
    cv2.line(mask, (10, 45), (480, 45), 1, 3)
    for tooth in (200, 420, 450, 480):
        cv2.line(mask, (tooth, 45), (tooth, 37), 1, 3)
    assert np.array_equal(without_fillers(mask), mask)
    assert np.array_equal(without_stamps(mask), mask)


def test_the_edge_of_a_printed_line_that_is_out_of_place_is_no_writing(blank):
    page = cv2.line(blank_cheque(), (1000, 64), (1200, 64), 40, 1)  # beside the box's top
    cv2.line(page, (1321, 80), (1321, 140), 40, 1)  # and its side
    cv2.drawMarker(page, (1100, 110), 0, cv2.MARKER_TILTED_CROSS, 40, 4)
    patch = writing_in(sheet_of(page, blank), (925, 55, 1330, 160))
    assert patch.box == pytest.approx((1077, 87, 1124, 134), abs=2)


@pytest.mark.parametrize("seed", range(4))
def test_a_stamp_and_its_postmark_go_and_the_address_stays(seed):
    town = cropped(255 - line("سيدي بوزيد"))
    sheet = sheet_of(envelope(np.random.default_rng(seed), [town], town, None))
    kept = without_stamps(sheet.mask)
    assert np.array_equal(kept[330:], sheet.mask[330:])
    assert kept[:330].sum() < 0.1 * sheet.mask[:330].sum()


def test_without_a_blank_a_combs_ticks_go_with_its_rule():
    page = np.full((400, 1000), 255, np.uint8)
    page[250:252, 200:602] = page[235:250, 200:602][:, np.arange(402) % 50 < 2] = 40
    cv2.drawMarker(page, (425, 200), 0, cv2.MARKER_TILTED_CROSS, 30, 4)
    assert sheet_of(page).mask[225:].sum() < 20  # of 270 pixels of ticks
