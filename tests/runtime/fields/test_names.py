"""The kind `name`, on made-up outputs of the network."""

import pytest

from columns import seen
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.fields.kinds import NameField
from hwr_runtime.text.lines import reordered


def town(label, **more):
    return ClassEntry(label, "", "spelling", 0, **more)


NAMES = Names(
    [
        town("سيدي", code="1"),
        town("سيدي بوزيد", code="2"),
        town("قابس", code="3"),
        town("أريانة", code="4"),
        town("اريانه", code="5"),
        town("T7", spellings=("توزر",)),
        town("حي 20 أوت"),
        town("Sfax"),
    ]
)


def found_in(text):
    return NameField().decode(seen(*reordered(text)), 5, NAMES)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("نهج الحرية قابس تونس", "قابس"),
        ("إلى سيدي بوزيد الغربية", "سيدي بوزيد"),
        ("سيديبوزيد", "سيدي بوزيد"),
        ("سيدي بوعلي", "سيدي"),
        ("مدينة توزر", "T7"),
        ("في حي 20 اوت", "حي 20 أوت"),
        ("3000 sfax", "Sfax"),
    ],
)
def test_a_name_is_found_among_other_writing_and_the_longer_wins(text, label):
    found = found_in(text)
    assert (found.label, found.objection) == (label, None)
    assert found.candidates[0].score > 0.9


def test_its_span_is_that_of_its_own_letters():
    assert NAMES.within(seen(*"نهج قابس تونس"))[0].span == pytest.approx((8, 14), abs=0.1)


def test_look_alikes_are_one_name_with_the_codes_of_all():
    (only,) = (x for x in found_in("اريانة").candidates if x.score > 0.01)
    assert (only.label, only.code, only.codes) == ("أريانة", None, ("4", "5"))


def test_a_line_with_no_name_is_rejected():
    assert found_in("نهج الحرية عدد t7").objection == "no-name"


def test_a_name_within_a_longer_word_counts_for_less_than_one_that_stands_alone():
    alone, within = (NAMES.within(seen(*x))[0].odds for x in ("ب قابس ب", "بقابسب"))
    assert within < alone / 100
