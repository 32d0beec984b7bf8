from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from columns import seen
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.language import COST_UNIT, Languages
from hwr_runtime.fields.kinds import TextField
from hwr_runtime.text.lines import LINE_SYMBOLS
from hwr_trainer.forms.files import language_file
from hwr_trainer.network.lines.language import language_model


@pytest.fixture(scope="module")
def shipped():
    return Languages(language_file(None))


def read(language, *columns):
    return TextField().decode(seen(*columns), 1, language)


def test_the_language_settles_a_doubtful_letter_and_the_score_stays_the_networks(shipped):
    columns = (*"الم", {"ذ": 0.7, "د": 0.3}, *"ينة")
    assert read(None, *columns).label == "المذينة"
    found = read(shipped, *columns)
    assert found.label == "المدينة"
    assert found.candidates[0].score == approx(0.3)
    assert found.features["lead"] == approx(np.log(3 / 7), abs=1e-5)


def test_it_supplies_a_faint_letter_and_a_faint_space(shipped):
    columns = (*"الحكو", {"": 0.8, "م": 0.2}, "ة", {"": 0.8, " ": 0.2}, *"الجديدة")
    assert read(shipped, *columns).label == "الحكومة الجديدة"


def test_a_letter_that_it_splits_in_two_costs_as_much(shipped):
    columns = seen(*"الر", {"ي": 0.95, "ئ": 0.05}, *"يس")
    joined = replace(columns, logs=np.delete(columns.logs, 7, axis=0))  # no blank between the two
    found = TextField().decode(joined, 1, shipped).candidates[0]
    assert (found.label, found.score) == ("الرئيس", approx(0.05))


@pytest.mark.parametrize("text", ["ظغثق ذذؤ", "rue 7", "تيزي وزو، ٥", "..."])
def test_what_is_clearly_written_stays_although_it_is_no_word(shipped, text):
    assert read(shipped, *text).text == read(None, *text).text


def test_a_very_long_doubtful_line_does_not_underflow(shipped):
    assert read(shipped, *[{"ف": 0.6, "ق": 0.4}, *"ي "] * 1200).label == " ".join(["في"] * 1200)


@pytest.mark.parametrize("level", [-80, np.log(1 / len(LINE_SYMBOLS)), 0])
def test_any_output_gives_a_path(shipped, level):
    logs = np.full((9, len(LINE_SYMBOLS)), level, np.float32)
    assert shipped.for_text("").likeliest_path(Emissions(LINE_SYMBOLS, logs, 0)).shape == (9,)


def test_a_built_model_has_the_probabilities_of_a_hand_calculation():
    tensors = unpack_tensors(language_model({"اب": 1.0, "ا": 1.0}, states=100))
    probabilities, following = np.exp(-COST_UNIT * tensors["cost"]), tensors["next"]
    # The five characters are two ends, two ا and a ب. Each kind lends a count of 2 to a shorter
    # context, or else to all characters alike.
    anywhere = (np.array([2, 2, 1]) + 6 / 3) / (5 + 6)
    after_alef = (np.array([1, 0, 1]) + 4 * anywhere) / (2 + 4)
    assert probabilities[0] == approx((np.array([0, 2, 0]) + 2 * anywhere) / (2 + 2), rel=0.04)
    assert probabilities[following[0, 1]] == approx(([1, 0, 1] + 4 * after_alef) / 6, rel=0.04)
    assert not following[:, 0].any(), "the end of a word leads to the start of the next"


@pytest.mark.parametrize(
    "change",
    [
        {"next": np.full((2, 3), 2, np.uint16)},
        {"next": np.zeros((2, 3), np.float32)},
        {"cost": np.zeros((1, 3), np.uint8)},
        {"letters": np.zeros(5, np.int32)},
    ],
)
def test_a_damaged_model_is_refused(change):
    tensors = unpack_tensors(language_model({"اب": 1.0}, states=2))
    Languages(pack_tensors(tensors))
    with pytest.raises(SchemaError, match="not a language model"):
        Languages(pack_tensors(tensors | change))


def test_a_line_gets_the_language_of_its_script(shipped):
    columns = [*"la ma", {"l": 0.7, "i": 0.3}, *"so", {"u": 0.6, "n": 0.4}][::-1]
    assert read(None, *columns).label == "la malsou"
    assert read(shipped, *columns).label == "la maison"
    assert read(Languages(language_file("arabic")), *columns).label == "la malsou"
