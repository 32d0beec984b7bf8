"""How two fields decide together, on made-up outputs of the network."""

from functools import cache

import numpy as np
import pytest

from columns import seen
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.cleaning.fields import Writing
from hwr_runtime.documents.address import address_verdict, postcodes_in, towns_in
from hwr_runtime.documents.cheque import Amount, cheque_verdict
from hwr_runtime.fields.documents import Address, Cheque
from hwr_runtime.fields.kinds import AmountInFigures, AmountInWords
from hwr_runtime.fields.reading import FieldReader, Seen
from hwr_runtime.grammars.automaton import Grammar
from hwr_runtime.grammars.codes import Codes
from hwr_runtime.grammars.names import Names
from hwr_trainer.forms.grammars import compiled

TOWNS = {"قابس": ("6000",), "صفاقس": ("3000",), "المنصورة": ("1234", "5678"), "توزر": ()}
NAMES = Names([ClassEntry(x, "", "spelling", 0, codes=codes) for x, codes in TOWNS.items()])


def written(from_the_right):
    return Seen(Writing(np.ones((10, 100), np.float32), (0, 0, 100, 10)), seen(*from_the_right))


@cache
def reader(kind):
    field, data = compiled(kind(currency="TND"), {}, "form")
    return FieldReader(field, None, 2, Grammar.unpacked(data))


def cheque(figures, words):
    return cheque_verdict(
        Cheque(figures="f", words="w"),
        Amount(reader(AmountInFigures), written(figures[::-1])) if figures else None,
        Amount(reader(AmountInWords), written(words)) if words else None,
        5,
    )


def address(*lines):
    """Each line is from the right, so a number's digits are reversed."""
    lines = [*map(written, lines)]
    found = towns_in(lines, NAMES), postcodes_in(lines, Codes([4]))
    return address_verdict(Address(town="t", postcode="p"), *found, 5)


@pytest.mark.parametrize(
    ("figures", "words", "amount"),
    [
        ("70", "سبعون دينارا", "70.000"),
        ([{"1": 0.6, "7": 0.4}, "0"], "سبعون دينارا", "70.000"),
        ("1.250", "ألف ومائتان وخمسون دينارا", "1250.000"),
        ("1.250", "دينار ومائتان وخمسون مليما", "1.250"),
        ("1000,500", "ألف وخمسمائة مليم", "1000.500"),
    ],
)
def test_each_field_settles_what_the_other_leaves_open(figures, words, amount):
    found = cheque(figures, words)
    assert (found.candidates[0].label, found.objection) == (amount, None)
    assert found.candidates[0].score > 0.99


def test_fused_scores_are_the_products_of_the_fields_probabilities():
    words = ["س", {"ت": 0.5, "ب": 0.5}, {"": 0.5, "ع": 0.5}, *"ون"]
    found = cheque([{"6": 0.7, "7": 0.3}, "0"], words)
    assert [x.score for x in found.candidates[:2]] == pytest.approx([0.7, 0.3], abs=0.01)


@pytest.mark.parametrize("doubt", [0, 0.01, 0.1])
def test_words_however_sure_never_talk_legible_figures_into_agreeing(doubt):
    found = cheque([{"9": 1 - doubt, "7": doubt + 1e-12}, "0"], "سبعون دينارا")
    assert (found.objection, found.features) == ("mismatch", None)
    assert [x.decoding.label for x in found.readings.values()] == ["90.000", "70.000"]


def test_two_fields_with_the_same_two_meanings_settle_nothing():
    either = {"0": 0.5, "": 0.5}
    assert (
        cheque(["5", either], [*"خمس", {"ة": 0.5, "و": 0.5}, {"ن": 0.5, "": 0.5}]).objection
        == "ambiguous"
    )


@pytest.mark.parametrize(
    ("figures", "words", "reason", "only"),
    [
        ("70", None, "incomplete", "figures"),
        (None, "سبعون", "incomplete", "words"),
        ("70", "محمد بن صالح الغربي", "incomplete", None),
        (None, "محمد بن صالح الغربي", "not-an-amount", "words"),
        (None, None, "blank", None),
    ],
)
def test_one_field_alone_is_not_a_cheque(figures, words, reason, only):
    found = cheque(figures, words)
    assert (found.objection, found.only, found.features) == (reason, only, None)


@pytest.mark.parametrize(
    ("lines", "town", "code"),
    [
        (["نهج الحرية", "قابس 0006"], "قابس", "6000"),
        (["0003", "1111 نهج قابس", "صفاقس"], "صفاقس", "3000"),
        (["المنصورة", "8765"], "المنصورة", "5678"),
        (["قابس", [*"000", {"5": 0.6, "6": 0.4}]], "قابس", "6000"),
    ],
)
def test_the_town_and_the_postcode_are_joined_through_the_codes(lines, town, code):
    found = address(*lines)
    assert (found.candidates[0].label, found.candidates[0].code) == (town, code)
    assert (found.objection, found.candidates[0].score > 0.99) == (None, True)


@pytest.mark.parametrize("postcode", ["0003", "9999", [*"000", {"5": 0.99, "6": 0.01}]])
def test_a_postcode_that_contradicts_the_town_is_a_mismatch_with_no_code(postcode):
    found = address("قابس", postcode)
    assert (found.objection, found.candidates[0].label) == ("mismatch", "قابس")
    assert {each.code for each in found.candidates} == {None}


def test_two_whole_addresses_share_the_score():
    scores = {x.code: x.score for x in address("قابس 0006", "صفاقس 0003").candidates}
    assert min(scores["6000"], scores["3000"]) > 0.01


@pytest.mark.parametrize(
    ("lines", "reason", "only"),
    [
        (["قابس"], "incomplete", "town"),
        (["نهج 0006"], "incomplete", "postcode"),
        (["توزر 0022"], "incomplete", None),
        (["نهج الحرية"], "no-name", None),
    ],
)
def test_half_an_address_is_not_accepted(lines, reason, only):
    assert (address(*lines).objection, address(*lines).only) == (reason, only)
