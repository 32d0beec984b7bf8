"""Floors on real handwriting, from exported bundles. Each is about a point under what was measured.

benchmarks/ has the full set.
"""

import pytest

from hwr_export import export
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples

pytestmark = pytest.mark.slow

PUBLISHED_FLOORS = {
    "curvelet-ensemble": 0.862,  # measured 0.872
    "dct-hog": 0.813,  # 0.823
    "selected-ensemble": 0.811,  # 0.821
    "three-hmm": 0.755,  # 0.765
    "three-mlp": 0.765,  # 0.775
    "character-fusion": 0.504,  # 0.514
}


@pytest.fixture
def measure(real_data, tmp_path):
    def fitted(data, **options):
        fit(tmp_path / "model", data, jobs=1, **options)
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
    assert measure({sample.label: sample for sample in reversed(train)}.values()).top[1] >= 0.976


def test_spelling_alone_reaches_its_floor(measure, real_data):
    assert measure((), lexicon=real_data / "words/lexicon.txt").top[1] >= 0.976


@pytest.mark.parametrize(("recipe", "floor"), PUBLISHED_FLOORS.items())
def test_a_published_recipe_reaches_its_floor_on_a_quarter_of_the_samples(
    measure, train, recipe, floor
):
    settings = {"augmentation.copies": 1} if recipe == "dct-hog" else {}  # all would take minutes
    some = sorted(train, key=lambda sample: sample.label)[::4]
    assert measure(some, recipe=recipe, settings=settings).top[1] >= floor


def test_ahcd_is_read_as_published(real_data):
    samples = read_samples(real_data / "letters/ahcd-csv.zip", "test")
    assert (len(samples), len({sample.label for sample in samples})) == (3360, 28)
    alef = samples[0].load() < 128
    assert samples[0].label == "ا"
    assert alef.any(axis=1).sum() > 1.5 * alef.any(axis=0).sum()
