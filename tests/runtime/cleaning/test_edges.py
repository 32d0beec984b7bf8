"""Ink at the edge of a crop: a neighbour's, a scanner's, or the writing's own."""

import cv2
import numpy as np
import pytest

from hwr_runtime.cleaning import clean, cleaned_word
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.images import load_image
from writing import figures


def word():
    """Two pieces, 60 pixels high, from x = 80 to 220."""
    page = np.full((160, 300), 255, np.uint8)
    cv2.polylines(page, [np.array([(220, 50), (216, 110), (150, 110), (150, 90)])], False, 0, 5)
    return cv2.circle(page, (105, 90), 22, 0, 5)


@pytest.mark.parametrize(
    "crop", [np.s_[:, 100:], np.s_[:, :190], np.s_[95:, :], np.s_[:111, :]], ids=str
)
def test_writing_that_runs_off_one_side_is_clipped(crop):
    page = word()[crop]
    assert cleaned_word(page, 2).is_clipped
    assert not cleaned_word(page, 1).is_clipped  # as released bundles expect


@pytest.mark.parametrize(
    "crop",
    [np.s_[:, :], np.s_[48:114, 81:223], np.s_[:, 81:223], np.s_[48:114, :], np.s_[55:, :]],
    ids=["margins", "tight", "tight across", "tight down", "an upright's tip"],
)
def test_a_tight_crop_is_not_clipped_and_loses_nothing(crop):
    found = cleaned_word(word()[crop], 2)
    assert not found.is_clipped
    assert np.array_equal(found.ink, clean(word()[crop], 1))


@pytest.mark.parametrize(
    "centres", [[(0, 85)], [(299, 85)], [(90, 0), (200, 0)], [(60, 159), (170, 159)]]
)
def test_a_neighbour_beyond_a_gap_is_erased(centres):
    page = word()
    for centre in centres:
        cv2.circle(page, centre, 20, 0, 5)
    found = cleaned_word(page, 2)
    assert np.array_equal(found.ink, clean(word()))
    assert not found.is_clipped


def test_a_piece_at_the_edge_with_no_wide_gap_is_the_words_own():
    assert cleaned_word(cv2.circle(word(), (55, 85), 16, 0, 5)[:, 55:], 2).is_clipped


def test_an_alef_at_the_right_edge_may_begin_the_word():
    assert cleaned_word(cv2.line(word(), (258, 50), (260, 110), 0, 5)[:, :261], 2).is_clipped


def test_a_dot_at_the_top_edge_is_kept():
    page = cv2.circle(word(), (200, 32), 4, 0, -1)[29:]
    assert np.array_equal(clean(page), clean(page, 1))


def test_a_number_is_clipped_across_the_gap_of_its_thousands():
    page = figures("30 000")
    assert clean_field(page[:, clean_field(page).box[0] + 35 :]).is_clipped


def test_a_one_that_spans_a_tight_crop_is_no_streak():
    page = np.full((60, 150), 255, np.uint8)
    cv2.line(page, (31, 0), (29, 59), 0, 4, cv2.LINE_AA)
    cv2.circle(page, (100, 32), 24, 0, 4)
    assert clean_field(page).box[0] < 31


def test_a_printed_upright_in_a_tight_crop_is_no_streak():
    page = cv2.circle(np.full((60, 150), 255, np.uint8), (100, 30), 28, 0, 4)
    page[:, 30:34] = 0
    assert clean_field(page).box[0] == 30


def test_light_writing_on_black_is_not_taken_for_a_cut_out():
    assert np.array_equal(clean(255 - word()), clean(word()))


def test_a_digit_at_the_edge_is_the_numbers_own_if_all_its_digits_are_as_far_apart():
    page = np.hstack([figures(digit) for digit in "3825"])
    left, _, right, _ = clean_field(page).box
    assert clean_field(page[:, left - 1 :]).box[0] <= 1
    assert clean_field(page[:, : right - 6]).is_clipped


def test_a_sliver_of_a_lost_digit_clips_a_number():
    page = figures("3830")
    starts = np.flatnonzero(np.diff((page < 128).any(axis=0).astype(int)) > 0)
    assert clean_field(page[:, : starts[-1] + 2]).is_clipped


def test_a_cut_is_seen_on_a_black_ground_and_above_a_sloping_line():
    page = word()[:, :190]
    assert cleaned_word(np.pad(page, 15), 2).is_clipped
    assert cleaned_word(cv2.line(page.copy(), (0, 145), (189, 137), 60, 1), 2).is_clipped


def test_a_fields_box_on_a_black_ground_is_in_the_given_pixels():
    box = clean_field(page := figures("3825")).box
    assert clean_field(np.pad(page, 15)).box == tuple(x + 15 for x in box)


@pytest.mark.parametrize(
    "crop",
    [np.s_[65:, :190], np.s_[63:, :190], np.s_[:116, :190], np.s_[65:116, :190], np.s_[:, 100:190]],
    ids=["top", "near the top", "bottom", "top and bottom", "its end"],
)
def test_a_cut_start_is_seen_in_a_crop_that_is_tight_on_another_side_too(crop):
    assert cleaned_word(word()[crop], 2).is_clipped


@pytest.mark.parametrize(
    "crop", [np.s_[47:, :224], np.s_[:116, :224], np.s_[47:116, :224]], ids=str
)
def test_a_whole_word_in_a_corner_is_not_clipped(crop):
    assert not cleaned_word(word()[crop], 2).is_clipped


@pytest.mark.parametrize("number", [1, 2])
def test_real_words_whose_start_is_cut_at_a_corner_are_clipped(real_data, number):
    page = load_image(real_data / f"cases/crops/cut-start-no-top-margin-{number}.png")
    assert cleaned_word(page, 2).is_clipped
