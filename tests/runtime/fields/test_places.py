"""Cutting a number or a name out of its line, with made-up emissions."""

import numpy as np
import pytest

from columns import seen
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.second_look import number_places
from hwr_runtime.fields.sightings import Postcodes


def line(text):
    """From the right, each symbol is a block 20 pixels wide and 4 apart. A space is as wide."""
    ink = np.zeros((30, 24 * len(text)), np.float32)
    for place, symbol in enumerate(text[::-1]):
        ink[:, 24 * place + 2 : 24 * place + 22] = symbol != " "
    return Line(Writing(ink, (100, 0, 100 + ink.shape[1], 30)), seen("", *text, ""))


def places(text):
    return number_places(Postcodes.on([line(text)], Codes([4])))


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("قابس 0006", 0, 3),
        ("0006 قابس", 5, 8),
        ("نهج 0006 قابس", 5, 8),
        ("قابس ا006", 0, 3),  # a ١ that was read as an alef stays with its number
        ("قابس 00061", 0, 4),  # and so does a digit too many
    ],
)
def test_a_number_is_cut_out_whole_at_the_gaps_beside_it(text, first, last):
    (place,) = places(text)
    assert place.writing.box == (102 + 24 * first, 0, 122 + 24 * last, 30)
    assert sorted(each.text.strip() for each in place.beside()) == sorted(
        word for word in text.split() if word.isalpha()
    )


@pytest.mark.parametrize("text", ["62/3/1", "قابس", "نهج 7"])
def test_a_date_or_a_house_number_is_no_place_for_a_postcode(text):
    assert places(text) == []
