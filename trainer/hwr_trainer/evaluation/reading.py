"""Reads labelled images with a bundle, by the path that a device's images take."""

from collections.abc import Sequence

from hwr_runtime.cleaning import clean
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.reading.reader import PageReader, decoded
from hwr_runtime.words.decision import Reading
from hwr_runtime.words.scoring import Scorer
from hwr_trainer.datasets import Sample
from hwr_trainer.evaluation.answers import TOP, Answer, Marker
from hwr_trainer.parallel.workers import with_progress


def read_and_mark(scorer: Scorer, samples: Sequence[Sample], marker: Marker) -> list[Answer]:
    """Read every sample. One that cannot be decoded gets a result with `error` set."""
    reader = PageReader(LoadedModel.of(scorer), TOP, None)
    results = reader.answers(decoded(sample.load) for sample in samples)
    pairs = zip(with_progress(samples, len(samples), "Reading"), results, strict=True)
    return [marker.mark(sample, result) for sample, result in pairs]


def reading_of(scorer: Scorer, sample: Sample) -> Reading:
    """Read one sample again for its members' distances. It must not be blank."""
    ink = clean(sample.load(), scorer.spec.cleaning)
    assert ink is not None
    return scorer.read([ink])[0]
