"""Floors on real lines, cheque figures and habits, with the default members."""

import csv

import pytest

import composed
import habits
from cases import Corpus
from habit_scans import HABITS, Habits
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples
from parts import Parts

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plain(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    fit(folder / "model", form="plain")
    export(folder / "model", folder / "plain.hwr")
    return folder / "plain.hwr"


def test_lines_reach_their_floor(plain, real_data):
    found = evaluate(plain, real_data / "lines/test.csv", field="line")
    assert found.letter_error <= 0.06


def test_french_lines_reach_their_floor(plain, real_data):
    lines = read_samples(real_data / "french/test.csv")[::12]
    assert evaluate(plain, lines, field="line").letter_error <= 0.18


def test_figures_reach_their_floor_by_their_published_labels(plain, real_data):
    found = evaluate(plain, real_data / "figures/test.csv", field="number")
    assert found.top[1] >= 0.88
    assert found.accepted >= 0.55
    assert found.accepted_wrong <= 0.03  # about 2 % of the labels look wrong


def test_no_real_word_is_accepted_as_a_number(plain, real_data):
    words = [sample.image for sample in read_samples(real_data / "words/test.csv")[::4]]
    results = Recognizer.load(plain).recognize_batch(words, field="number")
    assert len(results) > 150
    assert not [result.label for result in results if result.accepted]


# At the generic threshold a fifth of these are accepted; see docs/benchmarks.md.
SELDOM_SURE = ("raised-cents", "ones-western")


@pytest.fixture(scope="module")
def with_habits(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("habits")
    scans = Habits(Parts(Corpus(real_data, folder, 1), "test", None))
    return Recognizer.load(composed.bundle_of(folder, habits.FORM)), scans


@pytest.mark.parametrize(
    "name",
    [
        "raised-cents",
        "guards-and-cents",
        "ones-western",
        "eastern-round",
        "boxes",
        "month-arabic",
        "month-french",
        "words-classical",
    ],
)
def test_a_habit_is_mostly_read_and_never_accepted_wrongly(with_habits, name):
    recognizer, scans = with_habits
    counts = habits.tally(recognizer, HABITS[name].field, scans.samples(name, 8))
    assert counts["right"] >= 6
    assert counts["accepted"] >= (1 if name in SELDOM_SURE else 3)
    assert counts["accepted and wrong"] == 0


@pytest.mark.parametrize("name", ["dash-before", "struck-digit", "hijri", "words-comma"])
def test_what_a_person_would_hesitate_over_is_rejected(with_habits, name):
    recognizer, scans = with_habits
    assert habits.tally(recognizer, HABITS[name].field, scans.samples(name, 8))["accepted"] == 0


def test_no_reported_crop_is_accepted_wrongly(real_data, tmp_path):
    folder = real_data / "cases/reports"
    recognizer = Recognizer.load(
        composed.bundle_of(tmp_path, (folder / "fields.toml").read_text("utf-8"))
    )
    rows = csv.DictReader((folder / "cases.csv").read_text("utf-8").splitlines())
    found = [
        (x, recognizer.recognize(folder / x["image"], field=x["field"]))
        for x in rows
        if x["form"] == "fields.toml"
    ]
    assert len(found) > 15
    assert not [row["image"] for row, x in found if x.accepted and x.label != row["expected"]]
