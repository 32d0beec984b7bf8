import numpy as np
import pytest
from pytest import approx

from columns import seen
from hwr_runtime.fields.kinds import NumberField, TextField


def scores(verdict):
    return {each.label: each.score for each in verdict.candidates}


@pytest.mark.parametrize(
    ("written", "label"),
    [("01041", "01041"), ("٠١٠٤١", "01041"), ("#1.250,500-", "1250500"), ("7 700=", "7700")],
)
def test_a_number_is_its_digits_from_left_to_right(written, label):
    found = NumberField().decode(seen(*written[::-1]), 5)
    assert (found.label, found.text, found.objection) == (label, written, None)


def test_the_two_sets_of_digits_are_never_mixed():
    found = NumberField().decode(seen({"٥": 0.7, "0": 0.3}, "4"), 5)
    assert scores(found) == approx({"40": 0.3})


def test_one_value_in_either_set_of_digits_is_one_candidate():
    found = NumberField().decode(seen({"9": 0.5, "٩": 0.3, "8": 0.2}), 5)
    assert scores(found) == approx({"9": 0.8, "8": 0.2})
    assert found.features["lead"] == approx(np.log(4), abs=1e-5)


@pytest.mark.parametrize(("share", "objection"), [(0.8, None), (0.3, "wrong-length")])
def test_an_allowed_length_is_answered_but_not_trusted_over_a_likelier_one(share, objection):
    found = NumberField(digits=(3,)).decode(seen({"1": share, "": 1 - share}, "2", "3"), 5)
    assert scores(found) == approx({"321": share})
    assert found.objection == objection


def test_a_number_of_no_allowed_length_has_no_label_but_keeps_its_text():
    found = NumberField(digits=(4, 5)).decode(seen(*"321"), 5)
    assert (found.label, found.text, found.objection) == (None, "123", "wrong-length")


@pytest.mark.parametrize("written", ["تونس", "--", [{"-": 0.9, "0": 0.1}], "نهج1"])
def test_letters_or_marks_are_not_a_number(written):
    assert NumberField().decode(seen(*written), 5).objection == "not-a-number"


def test_a_line_is_in_logical_order_with_its_numbers():
    assert TextField().decode(seen(*" نهج  521 تونس"), 5).label == "نهج 125 تونس"


def test_only_doubt_that_changes_a_line_lowers_its_score():
    found = TextField().decode(seen({"أ": 0.5, "ا": 0.5}, {"ب": 0.8, "ت": 0.2}), 5)
    assert found.candidates[0].score == approx(0.8, abs=1e-5)
    assert found.features["lead"] == approx(np.log(4), abs=1e-5)


def test_marks_alone_are_no_line():
    assert TextField().decode(seen(*".-"), 5).label is None


@pytest.mark.parametrize(
    ("label", "value"), [("٠١.٠٤", "0104"), ("104", None), ("1o41", None), ("²104", None)]
)
def test_a_label_is_valid_if_it_has_an_allowed_number_of_digits(label, value):
    assert NumberField(digits=(4,)).value_of(label) == value
