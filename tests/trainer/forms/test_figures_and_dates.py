"""The grammars of amounts in figures and of dates, on a network's output that is sure."""

from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from columns import read_as, seen
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.fields.kinds import AmountInFigures, DateField
from hwr_trainer.forms.grammars import compiled

EASTERN = str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩,")


@cache
def reader(field):
    field, data = compiled(field, {}, "form")
    grammar = Grammar.unpacked(data)
    return lambda from_the_left: field.decode(seen(*from_the_left[::-1]), 5, grammar)


def amount(text, currency):
    return reader(AmountInFigures(currency=currency))(text)


def day(text, order="dmy"):
    return reader(DateField(order=order))(text)


@pytest.mark.parametrize(
    ("text", "currency", "label"),
    [
        ("1250", "TND", "1250.000"),
        ("1250,500", "TND", "1250.500"),
        ("1.250,500", "TND", "1250.500"),
        ("#1 250.5#", "TND", "1250.500"),
        ("1.250", "DZD", "1250.00"),
        ("672.90", "DZD", "672.90"),
        ("=59.300.-", "DZD", "59300.00"),
        ("1,234,567.89", "EGP", "1234567.89"),
        ("1250/50", "SAR", "1250.50"),
        ("1250 50/100", "DZD", "1250.50"),
        ("1250da50", "DZD", "1250.50"),
        ("xx1250xx", "DZD", "1250.00"),
        ("0.75", "SAR", "0.75"),
        ("#١٢٥٠,٥٠#", "EGP", "1250.50"),
        ("4720 da", "DZD", "4720.00"),
        ("ج.د 4720", "DZD", "4720.00"),
    ],
)
def test_figures_are_read_with_their_marks_and_signs(text, currency, label):
    assert (amount(text, currency).label, amount(text, currency).objection) == (label, None)
    assert amount(text, currency).candidates[0].score > 0.9


@pytest.mark.parametrize(
    ("text", "currency", "labels"),
    [
        ("1.250", "TND", {"1.250", "1250.000"}),
        ("12,250,500", "KWD", {"12250.500", "12250500.000"}),
        (",50", "DZD", {"0.50", "50.00"}),
        ("1250 50", "DZD", {"1250.50", "125050.00"}),
        ("١٢٥.", "EGP", {"125.00", "1250.00"}),
    ],
)
def test_figures_with_two_meanings_give_both_and_are_not_accepted(text, currency, labels):
    assert read_as(amount(text, currency)) == labels
    assert amount(text, currency).objection == "ambiguous"


@pytest.mark.parametrize("text", ["دمحم", "#-#", "0", "12٣٤"])
def test_other_writing_is_not_an_amount(text):
    assert amount(text, "DZD").objection == "not-an-amount"


@given(st.integers(1, 10**11 - 1), st.sampled_from(["", " ", "."]), st.booleans())
def test_any_amount_is_read_in_either_set_of_digits(cents, grouping, is_eastern):
    text = f"{cents // 100:,}".replace(",", grouping) + f",{cents % 100:02}"
    found = amount(text.translate(EASTERN) if is_eastern else text, "MAD")
    assert found.label == f"{cents // 100}.{cents % 100:02}"


def test_labels_are_compared_as_amounts():
    value_of = AmountInFigures(currency="TND", places=3).value_of
    assert {value_of(x) for x in ("1250.5", "1250.5000", "١٢٥٠٫٥")} == {"1250.500"}
    assert {value_of(x) for x in ("1250.5001", "0", "-", "1,250", "")} == {None}


@pytest.mark.parametrize(
    ("text", "order", "label"),
    [
        ("5/6/2026", "dmy", "2026-06-05"),
        ("5/6/2026", "mdy", "2026-05-06"),
        ("2026/6/5", "dmy", "2026-06-05"),
        ("12/25/2026", "dmy", "2026-12-25"),
        ("20-12-26", "dmy", "2026-12-20"),
        ("20-12-26", "ymd", "2020-12-26"),
        ("20 12 2026", "dmy", "2026-12-20"),
        ("م٢٠٢٦/١٢/٢٠", "dmy", "2026-12-20"),
        ("2026 12 20", "dmy", "2026-12-20"),
        ("29.02.2028", "dmy", "2028-02-29"),
    ],
)
def test_the_order_settles_only_what_the_figures_leave_open(text, order, label):
    assert read_as(day(text, order)) == {label}


@given(st.integers(1, 31), st.integers(1, 12), st.integers(2023, 2028), st.integers(1, 2))
def test_only_dates_that_exist_are_given(d, m, year, width):
    lengths = [31, 28 + (year % 4 == 0), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    found = day(f"{d:0{width}}/{m:0{width}}/{year}")
    assert (found.label == f"{year}-{m:02}-{d:02}") == (d <= lengths[m - 1])
    assert d <= lengths[m - 1] or found.objection == "not-a-date"


@pytest.mark.parametrize(
    "text", ["31/04/2026", "31/02/2026", "29/02/2025", "١٤٤٧/١٢/٢٠", "45/10/2026"]
)
def test_an_impossible_or_hijri_date_is_not_mended_into_another(text):
    assert (day(text).label, day(text).objection) == (None, "not-a-date")
