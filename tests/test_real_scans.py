"""Floors on real handwriting, from exported bundles. benchmarks/ has the full set."""

from hwr_export import export
from hwr_trainer import evaluate, fit
from hwr_trainer.datasets import read_samples


def test_words_reach_their_floor(real_data, tmp_path):
    fit(tmp_path / "model", real_data / "words/train.csv")
    export(tmp_path / "model", tmp_path / "words.hwr")
    assert evaluate(tmp_path / "words.hwr", real_data / "words/test.csv").top[1] >= 0.964


def test_ahcd_is_read_as_published(real_data):
    samples = read_samples(real_data / "letters/ahcd-csv.zip", "test")
    assert (len(samples), len({sample.label for sample in samples})) == (3360, 28)
    alef = samples[0].load() < 128
    assert samples[0].label == "ا"
    assert alef.any(axis=1).sum() > 1.5 * alef.any(axis=0).sum()
