"""How two fields decide together, on made-up outputs of the network."""

from dataclasses import replace
from functools import cache

import pytest

from columns import ScriptedNetwork, seen, written
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.grammars.automaton import Grammar
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.decision.reader import Query
from hwr_runtime.documents.address import address_verdict
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.spec import Address, Cheque
from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.kinds import AmountInFigures, AmountInWords
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.members import CtcMember
from hwr_runtime.fields.reader import ValueReader
from hwr_runtime.fields.sightings import Postcodes, Towns
from hwr_trainer.forms.grammars import compiled

TOWNS = {"قابس": ("6000",), "صفاقس": ("3000",), "المنصورة": ("1234", "5678"), "توزر": ()}
TOWNS |= {"سيدي بوزيد": ("9100",), "نابل": ("800",)}
NAMES = Names([ClassEntry(x, "", "spelling", 0, codes=codes) for x, codes in TOWNS.items()])

FAINT_GABES = ["ق", "ا", {"ت": 0.99, "ب": 0.01}, {"ش": 0.99998, "س": 0.00002}]  # odds of 0.001


@cache
def compiled_field(kind):
    field, data = compiled(kind(currency="TND"), {}, "form")
    return field, Grammar.unpacked(data)


def cheque(figures, words, alone=()):
    texts = {AmountInFigures: figures and figures[::-1], AmountInWords: words}
    readers, pair = {}, []
    for name, (kind, text) in zip("fw", texts.items(), strict=True):
        member = CtcMember(*compiled_field(kind), ScriptedNetwork(text or ""))
        readers[name] = ValueReader(Ensemble(member), 2)
        pair.append(readers[name].score([written()], Query())[0] if text else None)
    document = Cheque(figures="f", words="w", alone=alone)
    return ChequeReader(document, readers, None, 2).cross_check(pair, 5)


def address_and_lone_field(*lines):
    """Each line is from the right, so a number's digits are reversed."""
    lines = [Line(written(row), seen(*line)) for row, line in enumerate(lines)]
    found = Towns.on(lines, NAMES), Postcodes.on(lines, Codes([4]))
    return address_verdict(Address(town="t", postcode="p"), *found, 5)


def address(*lines):
    return address_and_lone_field(*lines)[0]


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
    assert (found.objection, found.features) == ("mismatch", {})
    assert [x.label for x in found.fields.values()] == ["90.000", "70.000"]


def test_figures_that_hesitate_between_two_other_amounts_are_a_mismatch_too():
    assert cheque([{"4": 0.5, "9": 0.5}, "0"], "سبعون دينارا").objection == "mismatch"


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
    assert (found.objection, found.features) == (reason, {})
    for role in ("figures", "words"):  # where the form allows it, that field's verdict stands
        lone = cheque(figures, words, alone=(role,))
        own = replace(lone.fields[role[0]], fields=lone.fields)
        assert (lone == own) == (role == only)


@pytest.mark.parametrize(
    ("lines", "town", "code"),
    [
        (["نهج الحرية", "قابس 0006"], "قابس", "6000"),
        (["1111 نهج قابس", "0003", "صفاقس"], "صفاقس", "3000"),
        (["نهج سيدي بوزيد", "قابس 0006"], "قابس", "6000"),
        (["قابس 0006", "ولاية صفاقس"], "قابس", "6000"),
        (["المنصورة", "8765"], "المنصورة", "5678"),
        (["قابس", [*"000", {"5": 0.6, "6": 0.4}]], "قابس", "6000"),
    ],
)
def test_the_town_and_the_postcode_are_joined_through_the_codes(lines, town, code):
    found = address(*lines)
    assert (found.candidates[0].label, found.candidates[0].code) == (town, code)
    assert (found.objection, found.candidates[0].score > 0.99) == (None, True)


@pytest.mark.parametrize(
    "postcode", ["0003", "9999", [*"000", {"5": 0.99, "6": 0.01}], [*"000", {"1": 0.5, "7": 0.5}]]
)
def test_a_postcode_that_contradicts_the_town_is_a_mismatch_with_no_code(postcode):
    found = address("قابس", postcode)
    assert (found.objection, found.candidates[0].label) == ("mismatch", "قابس")
    assert {each.code for each in found.candidates} == {None}


@pytest.mark.parametrize(
    "lines",
    [
        ["شارع صفاقس", "قابس 0003"],
        ["شارع صفاقس", "0003", "قابس"],
        ["ص ب 0006", "قابس 0003"],
        ["نهج قابس رقم 0006", "صفاقس"],
    ],
)
def test_a_streets_name_or_a_boxs_number_does_not_stand_in_for_the_town_or_its_code(lines):
    assert address(*lines).objection == "mismatch"


def test_two_whole_addresses_are_ambiguous_whichever_name_is_longer():
    found = address("سيدي بوزيد 0019", "قابس 0006")
    assert (found.objection, found.candidates[0].code) == ("ambiguous", None)


def test_a_field_alone_has_its_rivals_on_all_the_lines():
    assert address("شارع سيدي بوزيد", "صفاقس").fields["t"].candidates[0].score < 0.8
    assert address("3852", "2583").fields["p"].objection == "ambiguous"


@pytest.mark.parametrize(
    ("lines", "reason", "only"),
    [
        (["قابس"], "incomplete", "town"),
        (["نهج 0006"], "incomplete", "postcode"),
        (["توزر 0022"], "incomplete", None),
        ([FAINT_GABES, "0006"], "incomplete", "postcode"),
        (["قابس 006"], "incomplete", None),
        (["نابل 0080"], "incomplete", None),
        (["نهج الحرية"], "no-name", None),
    ],
)
def test_half_an_address_is_not_accepted(lines, reason, only):
    verdict, lone = address_and_lone_field(*lines)
    assert (verdict.objection, lone) == (reason, only)
