"""The lexicons that the default recipe is tuned on, all made from training splits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cases import Case, Corpus
from hwr_runtime.words.judge import Judge
from hwr_trainer import Sample, fit
from hwr_trainer.extraction import extract_scans
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.store.scans import collect_scans
from hwr_trainer.validation.scans import run_trials
from hwr_trainer.validation.trials import Trials

HELD_OUT = 14  # samples of each word that are kept for testing


class Tried(NamedTuple):
    judge: Judge
    trials: Trials


def part(samples: Sequence[Sample], which: slice) -> list[Sample]:
    """Return the same slice of every class's samples."""
    by_label = defaultdict(list)
    for sample in samples:
        by_label[sample.label].append(sample)
    return [sample for own in by_label.values() for sample in own[which]]


def coded(samples: Sequence[Sample]) -> list[Sample]:
    """Replace each label with a code, so that its class cannot be scored by spelling."""
    return [replace(sample, label=sample.label.encode().hex()) for sample in samples]


def situations(corpus: Corpus) -> Iterator[tuple[str, Case]]:
    """Yield the named cases: from samples, from spelling, both together, shapes and phrases."""
    words, shapes = corpus.split("words", "train"), corpus.split("shapes", "train")
    early, late = part(words, slice(-HELD_OUT)), part(words, slice(-HELD_OUT, None))
    yield "words", Case(early, late)
    yield "one sample", Case(part(words, slice(-1, None)), early[::2])
    for count in (38, 1000, 10000):
        yield f"spelt, {count}", Case([], words, corpus.words(count))
    # Every second word has samples, and competes with the others and with more that are spelt.
    for first, count in ((0, 38), (1, 1000)):
        sampled = [sample for sample in late if sample.label in corpus.words()[first::2]]
        yield f"mixed, {count}", Case(sampled, early, corpus.words(count))
    named, others = corpus.words()[::2], corpus.words()[1::2]
    test = [x if x.label in named else coded([x])[0] for x in early[::2]]
    yield "codes and spelt", Case(coded([x for x in late if x.label in others]), test, named)
    yield "codes, one sample", Case(coded(part(words, slice(1))), coded(late))
    yield "codes, 10 samples", Case(coded(part(late, slice(10))), coded(early[::2]))
    yield "shapes", Case(part(shapes, slice(16)), part(shapes, slice(-8, None)))
    # Few words, so that the phrases share them as often as the benchmark's do.
    few = corpus.words()[::3]
    train = corpus.compose("early", [s for s in early if s.label in few], samples=10, classes=120)
    test = corpus.compose("late", [s for s in late if s.label in few], samples=4, classes=120)
    yield "phrases", Case(train, test)
    yield "spelt phrases", Case([], test, sorted({sample.label for sample in test}))


def try_out(case: Case, path: Path) -> Tried:
    """Fit a model to a case at `path`. Returns its judge, and the trials of the test images."""
    fit(path, case.train, lexicon=case.lexicon)
    folder = ModelFolder(path)
    model = folder.load()
    scans = collect_scans(case.test, model.recipe.cleaning, -1)
    pairs = [
        (png, i) for i, c in enumerate(model.classes) for png in scans.get(c.label, {}).values()
    ]
    images, truth = zip(*pairs, strict=True)
    scorer, features = stored_scorer(folder, model), extract_scans(folder, model.recipe, images, -1)
    return Tried(scorer.judge, run_trials(scorer, features, np.array(truth)))
