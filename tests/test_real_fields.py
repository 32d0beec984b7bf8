"""Floors on real lines and cheque figures, from an exported bundle and the default members."""

import pytest

from hwr_export import export
from hwr_runtime import Recognizer
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def plain(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    fit(folder / "model", form="plain")
    export(folder / "model", folder / "plain.hwr")
    return folder / "plain.hwr"


def test_lines_reach_their_floor(plain, real_data):
    found = evaluate(plain, real_data / "lines/test.csv", field="line")
    assert found.letter_error <= 0.09  # measured 0.076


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
