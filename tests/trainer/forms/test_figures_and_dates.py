"""The grammars of amounts in figures and of dates, on a network's output that is sure."""

from datetime import date
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from columns import read_as, seen, written
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.fields.kinds import AmountInFigures, DateField, dates
from hwr_runtime.text.lines import as_symbols, reordered
from hwr_trainer.forms.grammars import compiled

EASTERN = str.maketrans("0123456789.", "٠١٢٣٤٥٦٧٨٩,")


@cache
def reader(field):
    field, data = compiled(field, {}, "form")
    grammar = Grammar.unpacked(data)
    return lambda from_the_left: field.decode(
        field.as_seen(seen(*from_the_left[::-1]), written().ink), 5, grammar
    )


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
        ("225^00", "DZD", "225.00"),
        ("1.250,^50", "DZD", "1250.50"),
        ("12^500", "TND", "12.500"),
        ("٢٢٥^٧٥", "EGP", "225.75"),
        ("/5.000,00/", "DZD", "5000.00"),
        ("//720//", "DZD", "720.00"),
        ("(720)", "DZD", "720.00"),
        ("720/-", "DZD", "720.00"),
        ("-720-", "DZD", "720.00"),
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


@pytest.mark.parametrize("text", ["دمحم", "#-#", "0", "12٣٤", "12^5", "12^345"])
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


@pytest.mark.parametrize("text", ["-720", "- 7.200,50", "da -720", "-720 da", "#-720#", "-٧٢٠"])
def test_a_lone_dash_before_the_figures_may_be_a_minus_sign(text):
    found = amount(text, "DZD")
    assert (found.objection, found.label[:3]) == ("ambiguous", "720")


@pytest.mark.parametrize(
    ("text", "labels", "objection"),
    [
        ("/720", {"1720.00", "720.00"}, "ambiguous"),
        ("/720.-", {"1720.00", "720.00"}, "ambiguous"),
        ("720/", {"7201.00", "720.00"}, "ambiguous"),
        ("/720/", {"720.00"}, None),
        ("720/=", {"720.00"}, None),
    ],
)
def test_a_lone_slash_may_be_a_1(text, labels, objection):
    assert (read_as(amount(text, "DZD")), amount(text, "DZD").objection) == (labels, objection)


@pytest.mark.parametrize(
    ("numerals", "text", "label", "objection"),
    [
        (None, "٨٨٨", "888.00", None),
        ("western", "٨٨٨", "111.00", None),
        ("western", "2٨0٨", "2101.00", None),
        ("western", "٢٥٠", "250.00", "other-numerals"),
        ("western", "٨٥٠", None, "not-an-amount"),
        ("eastern", "٢9٥", "295.00", None),
        ("eastern", "250", "250.00", "other-numerals"),
    ],
)
def test_a_form_says_which_digits_its_writers_use(numerals, text, label, objection):
    found = reader(AmountInFigures(currency="DZD", numerals=numerals))(text)
    assert (found.label, found.objection) == (label, objection)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("27 نوفمبر 2026", "2026-11-27"),
        ("٢٧ تشرين الثاني ٢٠٢٦ م", "2026-11-27"),
        ("3 كانون الأول 2026", "2026-12-03"),
        ("5 جويلية 2026", "2026-07-05"),
        ("05 / جوان / 2026", "2026-06-05"),
        ("2026 غشت 14", "2026-08-14"),
        ("14 أوت 26", "2026-08-14"),
        ("27 novembre 2026", "2026-11-27"),
        ("1er Août 2026", "2026-08-01"),
        ("12 FÉV. 27", "2027-02-12"),
        ("12-juil-2026", "2026-07-12"),
        ("31 avril 2026", None),
        ("12 رمضان 1447", None),
        ("12 bonjour 2026", None),
    ],
)
def test_a_month_may_have_its_name(text, label):
    found = day(reordered(as_symbols(text))[::-1])
    assert (found.label, found.objection) == (label, None if label else "not-a-date")


@pytest.mark.parametrize(
    ("text", "window", "label", "objection"),
    [
        ("20/12/26", None, "2026-12-20", None),
        ("12/11/46", None, "2046-11-12", "implausible-date"),
        ("١٢/١١/٤٧", None, "2047-11-12", "implausible-date"),
        ("12 mars 46", None, "2046-03-12", "implausible-date"),
        ("26/12/20", None, "2026-12-20", "ambiguous"),
        ("26.12.20", None, "2026-12-20", "ambiguous"),
        ("12/11/1985", None, "1985-11-12", None),
        ("26/12/2020", None, "2020-12-26", None),
        ("26/12/2020", (-30, 0), "2020-12-26", "implausible-date"),
        ("24/11/2026", (-30, 0), "2026-11-24", None),
        ("23/11/2026", (-30, 0), "2026-11-23", "implausible-date"),
        ("25/12/2026", (-30, 0), "2026-12-25", "implausible-date"),
    ],
)
def test_a_date_must_be_in_its_window(text, window, label, objection, monkeypatch):
    monkeypatch.setattr(dates, "date", type("Day", (date,), {"today": lambda: date(2026, 12, 24)}))
    found = reader(DateField(window=window, short_window=(-1095, 730)))(text)
    assert (found.label, found.objection) == (label, objection)
