"""The grammar of amounts in words, on a network's output that is sure of every letter."""

import math
from decimal import Decimal
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import num2words
from pyarabic.number import ArNumbers

from columns import read_as, seen
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.fields.kinds import AmountInWords
from hwr_runtime.text.lines import as_symbols, reordered
from hwr_trainer.forms.grammars import compiled

# Groups of three figures, with the empty and the irregular ones as common as the rest.
GROUPS = st.sampled_from([0, 0, 1, 2, 10, 11, 12, 100, 200]) | st.integers(0, 999)
WHOLE = st.tuples(GROUPS, GROUPS, GROUPS).map(lambda g: g[0] * 10**6 + g[1] * 1000 + g[2])


@cache
def field_for(currency):
    field, data = compiled(AmountInWords(currency=currency), {}, "form")
    return field, Grammar.unpacked(data)


def decoded(text, currency="TND"):
    field, grammar = field_for(currency)
    return field.decode(seen(*reordered(as_symbols(text))), 5, grammar)


def meanings(text, currency="TND"):
    return read_as(decoded(text, currency))


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("فقط ألف ومائتان وخمسون دينارا وخمسمائة مليم لا غير", "1250.500"),
        ("الف و ميتين و خمسين دينار", "1250.000"),
        ("ألف مئتين خمسين دينار تونسي", "1250.000"),
        ("ثلاث مائة وخمس وعشرون", "325.000"),
        ("ثلاثةمية خمسة عشرين د.ت", "325.000"),
        ("ألفا دينار", "2000.000"),
        ("أحد عشر ألفا وإحدى عشرة", "11011.000"),
        ("ديناران", "2.000"),
        ("دينار واحد ومليمان", "1.002"),
        ("مليونان وثلاثة آلاف دينار", "2003000.000"),
        ("# مائة دينار و 75 مليم --- #", "100.075"),
        ("مائة دينار و٧٥٠ مليما", "100.750"),
        ("مائة دينار وخمسمائة", "100.500"),
        ("سبعون و 250/1000 دينار", "70.250"),
        ("فقط سبعون دينارا و 50/100 لا غير", "70.500"),
        ("سبعون دينارا و ١٠٠/٢٥", "70.250"),
        ("فقط 25 ألف دينار لا غير", "25000.000"),
        ("نصف مليون دينار", "500000.000"),
        ("مليون وربع دينار", "1250000.000"),
        ("مائة وخمسون دينارا ونصف", "150.500"),
        ("مائة دينار وصفر مليم", "100.000"),
        ("مائة وألف دينار", "1100.000"),
        ("خمسطاش دينار", "15.000"),
        (
            "تسعمائة وتسعة وتسعون مليونا وتسعمائة وتسعة وتسعون ألفا وتسعمائة وتسعة وتسعون دينارا",
            "999999999.000",
        ),
    ],
)
def test_an_amount_is_read_as_people_write_it(text, amount):
    assert meanings(text) == {amount}
    assert decoded(text).objection is None


@pytest.mark.parametrize(
    ("currency", "text", "amount"),
    [
        ("DZD", "أربعة آلاف وسبعمائة وعشرون دينار جزائري", "4720.00"),
        ("DZD", "مليون سنتيم", "10000.00"),
        ("DZD", "مليار سنتيم جزائري", "10000000.00"),
        ("MAD", "مئتا درهم وخمسون سنتيما", "200.50"),
        ("EGP", "فقط وقدره تلتمية وتلاتين جنيها مصريا و 25/100 لا غير", "330.25"),
        ("SAR", "ستة ريالات وهللتان", "6.02"),
        ("AED", "ثمانمائة درهم إماراتي وعشرة فلوس", "800.10"),
        ("JOD", "خمسة دنانير وخمسون قرشا", "5.500"),
        ("KWD", "عشرون دينارا كويتيا وخمسون فلسا", "20.050"),
    ],
)
def test_each_shipped_currency_has_its_own_words_and_places(currency, text, amount):
    assert meanings(text, currency) == {amount}


def test_a_text_with_two_meanings_gives_both_and_is_not_accepted():
    assert meanings("ألف وخمسمائة مليم") == {"1000.500", "1.500"}
    assert decoded("ألف وخمسمائة مليم").objection == "ambiguous"


@pytest.mark.parametrize(
    "text",
    [
        "السلام عليكم ورحمة الله",
        "فقط لا غير",
        "1250",
        "محمد بن صالح",
        "مليار دينار",
        "فقط مائة وخمسون دينارا تونسيا ناقص عشرة لا غير",
        "فقط خمسمائة دولار أمريكي لا غير",
    ],
)
def test_other_writing_is_not_an_amount(text):
    assert (decoded(text).label, decoded(text).objection) == (None, "not-an-amount")


@given(WHOLE.filter(bool))
def test_every_text_of_pyarabic_has_its_one_value(number):
    assert meanings(f"{ArNumbers().int2str(str(number))} دينار") == {f"{number}.000"}


# For 101,000 num2words writes "a hundred and a thousand thousand", which no one means so.
def is_regular(number):
    return number and all(g < 100 or g % 100 != 1 for g in divmod(number // 1000, 1000))


@given(WHOLE.filter(is_regular), st.integers(0, 99), st.sampled_from(["EGP", "SR"]))
def test_every_text_of_num2words_has_its_one_value(number, part, code):
    text = num2words(
        Decimal(amount := f"{number}.{part:02}"), lang="ar", to="currency", currency=code
    )
    assert meanings(text, code.replace("SR", "SAR")) == {amount}


@given(WHOLE.filter(is_regular), st.randoms(use_true_random=False))
def test_spaces_case_endings_and_missing_conjunctions_change_nothing(number, random):
    words = [x for x in num2words(number, lang="ar").split() if x != "و" or random.random() < 0.5]
    words = [
        x.replace("ون", "ين") if "مليون" not in x and random.random() < 0.5 else x for x in words
    ]
    text = "".join(word + random.choice(["", " "]) for word in [*words, "دينار"])
    assert f"{number}.000" in meanings(text)


def test_doubt_between_two_words_is_shared_between_their_amounts():
    field, grammar = field_for("TND")
    found = field.decode(seen("س", {"ت": 0.3, "ب": 0.7}, {"": 0.4, "ع": 0.6}, *"ون"), 5, grammar)
    scores = {each.label: each.score for each in found.candidates[:2]}
    assert scores == pytest.approx({"70.000": 0.42 / 0.54, "60.000": 0.12 / 0.54}, abs=1e-3)


def test_any_one_amount_can_be_scored_however_unlikely():
    field, grammar = field_for("TND")
    columns = seen("س", {"ت": 0.999, "ب": 0.001}, {"": 0.999, "ع": 0.001}, *"ون")
    logs = [
        field.log_probabilities([x], columns, grammar).get(x, -math.inf)
        for x in ("60.000", "70.000", "5.000")
    ]
    assert logs[:2] == pytest.approx([2 * math.log(0.999), 2 * math.log(0.001)], abs=0.02)
    assert logs[2] < -30


@pytest.mark.parametrize(
    ("text", "currency", "amounts"),
    [
        ("أربعمائة ، ثمانية وتسعون", "SAR", {"400.98", "498.00"}),
        ("أربعمائة , ثمانية وتسعون ريالا", "SAR", {"400.98", "498.00"}),
        ("ألف . خمسون دينارا", "DZD", {"1000.50", "1050.00"}),
        ("ألف ، خمسمائة دينار", "TND", {"1000.500", "1500.000"}),
        ("ألف ، وخمسون دينارا", "DZD", {"1050.00"}),
        ("أربعمائة ريال ، ثمانية وتسعون هللة", "SAR", {"400.98"}),
        ("خمسمائة فاصلة تسعة وأربعون ريال", "SAR", {"500.49"}),
        ("خمسمائة ريال فاصلة 49", "SAR", {"500.49"}),
        ("سبعون فاصلة صفر خمسة دينار جزائري", "DZD", {"70.05"}),
        ("سبعون فاصلة خمسة", "DZD", {"70.05", "70.50"}),
        ("سبعون فاصل مائتان وخمسون دينارا", "TND", {"70.250"}),
        ("تسعمائة ألف وألفا ريال", "SAR", {"902000.00"}),
        ("مائة ألف وألف وخمسون ريالا", "SAR", {"101050.00"}),
        ("مائتا مليون ومليونان", "SAR", {"202000000.00"}),
        ("أربعمائة ريال وريال واحد", "SAR", {"401.00"}),
        ("ألف دينار ودينار", "DZD", {"1001.00"}),
        ("ألف دينار وديناران وخمسون سنتيما", "DZD", {"1002.50"}),
    ],
)
def test_decimal_commas_and_classical_wordings(text, currency, amounts):
    assert meanings(text, currency) == amounts
    assert decoded(text, currency).objection == ("ambiguous" if len(amounts) > 1 else None)
