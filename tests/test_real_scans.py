"""Floors on real handwriting, from exported bundles. benchmarks/ has the full set."""

import pytest

from hwr_export import export
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples


@pytest.fixture
def measure(real_data, tmp_path):
    def fitted(data, **options):
        fit(tmp_path / "model", data, **options)
        export(tmp_path / "model", tmp_path / "words.hwr")
        return evaluate(tmp_path / "words.hwr", real_data / "words/test.csv")

    return fitted


@pytest.fixture
def train(real_data):
    return read_samples(real_data / "words/train.csv")


@pytest.mark.parametrize(("recipe", "floor"), [("default", 0.988), ("gradients", 0.964)])
def test_words_reach_their_floor(measure, train, recipe, floor):
    evaluation = measure(train, recipe=recipe)
    assert evaluation.top[1] >= floor
    assert evaluation.accepted_wrong <= 0.01


def test_one_sample_of_each_word_reaches_its_floor(measure, train):
    assert measure({sample.label: sample for sample in reversed(train)}.values()).top[1] >= 0.935


def test_spelling_alone_reaches_its_floor(measure, real_data):
    assert measure((), lexicon=real_data / "words/lexicon.txt").top[1] >= 0.935


def test_ahcd_is_read_as_published(real_data):
    samples = read_samples(real_data / "letters/ahcd-csv.zip", "test")
    assert (len(samples), len({sample.label for sample in samples})) == (3360, 28)
    alef = samples[0].load() < 128
    assert samples[0].label == "ا"
    assert alef.any(axis=1).sum() > 1.5 * alef.any(axis=0).sum()
