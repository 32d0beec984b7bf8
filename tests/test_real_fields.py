"""Floors on real lines and cheque figures, from an exported bundle and the shipped line network."""

from dataclasses import replace

import pytest

from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples


@pytest.fixture(scope="module")
def plain(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    fit(folder / "model", form="plain")
    export(folder / "model", folder / "plain.hwr")
    return folder / "plain.hwr"


def test_lines_reach_their_floor(plain, real_data):
    found = evaluate(plain, real_data / "lines/test.csv", field="line")
    assert found.letter_error <= 0.09  # measured 0.080


def test_figures_reach_their_floor(plain, real_data):
    # This scan shows 39.300 clearly, and its published label is 59300.
    samples = [
        replace(x, label="39300") if str(x.image).endswith("a_car_000803.jpg") else x
        for x in read_samples(real_data / "figures/test.csv")
    ]
    found = evaluate(plain, samples, field="number")
    assert found.top[1] >= 0.815  # measured 0.826
    assert found.accepted >= 0.26  # 0.283
    assert found.accepted_wrong <= 0.01


def test_no_real_word_is_accepted_as_a_number(plain, real_data):
    words = [sample.image for sample in read_samples(real_data / "words/test.csv")[::4]]
    results = Recognizer.load(plain).recognize_batch(words, field="number")
    assert len(results) > 150
    assert not [result.label for result in results if result.accepted]
