"""Measures how a model that starts from spellings improves as a person reviews what it rejects.

HWR_DATA=/path/to/data python benchmarks/review_loop.py PLOT.png [--split train]

The training words are read in rounds, with their true labels standing in for the person. Every
fourth word is kept out of the rounds. With `--split train`, a quarter of the training images is the
test, for tuning.
"""

import argparse
import logging
import os
import random
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from cases import Corpus
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.images import load_image
from hwr_runtime.review.desk import Desk
from hwr_runtime.review.items import Decision
from hwr_runtime.review.queue import Queue
from hwr_trainer import Evaluation, Sample, evaluate, fit, learn
from hwr_trainer.store.scans import scan_key

_ROUNDS, _WORDS = 5, 1000
_GROUPS = ("words in the rounds", "words kept out")

Row = tuple[int, list[Evaluation]]
"""The corrections so far, and the evaluation of each group."""


def review(queue: Path, samples: Sequence[Sample]) -> int:
    """Give each waiting item its true label, and return how many there were."""
    desk, truth = Desk(Queue(queue), "truth"), {scan_key(x.load()): x.label for x in samples}
    _, taken = desk.take(len(samples))
    for item, png in taken:
        desk.decide(item.id, Decision(truth[scan_key(load_image(png))]))
    return len(taken)


def rounds(corpus: Corpus, split: str, seed: int) -> Iterator[Row]:
    model, bundle, queue = (corpus.scratch / name for name in ("model", "model.hwr", "queue"))
    train, kept_out = corpus.split("words", "train"), corpus.words()[::4]
    test = corpus.split("words", "test")
    random.seed(seed)  # which also decides the accepted images that are sampled
    random.shuffle(train)
    if split == "train":
        train, test = train[len(train) // 4 :], train[: len(train) // 4]
    fed = [sample for sample in train if sample.label not in kept_out]
    groups = [[x for x in test if (x.label in kept_out) == is_out] for is_out in (False, True)]
    fit(model, lexicon=corpus.words(_WORDS), jobs=corpus.jobs)
    export(model, bundle)
    corrections = 0
    yield corrections, [evaluate(bundle, group) for group in groups]
    for number in range(_ROUNDS):
        with Recognizer.load(bundle, queue=queue) as recognizer:
            recognizer.recognize_batch([sample.image for sample in fed[number::_ROUNDS]])
        corrections += review(queue, fed[number::_ROUNDS])
        learnt = learn(model, queue, jobs=corpus.jobs)
        print(f"  {learnt.samples} samples", learnt.recalibrated, *learnt.comparisons, sep="; ")
        export(model, bundle)
        yield corrections, [evaluate(bundle, group) for group in groups]


def plot(rows: Sequence[Row], path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    titles = {"accepted": "Read rate, %", "accepted_wrong": "Wrong, % of those accepted"}
    ticks = [f"{number}\n{corrections}" for number, (corrections, _) in enumerate(rows)]
    for axes, (key, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        shares = np.array([[100 * (getattr(x, key) or 0) for x in found] for _, found in rows])
        axes.plot(ticks, shares, marker="o", label=_GROUPS, clip_on=False)
        axes.set(title=title, xlabel="Round, and images reviewed so far", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylim(0, 100)
    figure.axes[0].legend()
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plot", type=Path, metavar="PLOT.png")
    parser.add_argument("--split", choices=("train", "test"), default="test")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    a, rows = parser.parse_args(), []
    logging.disable(logging.WARNING)
    print("Reviewed", *(f"{x}: right, accepted, wrong" for x in _GROUPS), sep=" | ")
    with tempfile.TemporaryDirectory() as scratch:
        for row in rounds(
            Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), a.jobs), a.split, a.seed
        ):
            shares = [(x.top[1], x.accepted or 0, x.accepted_wrong or 0) for x in row[1]]
            print(
                row[0],
                *(", ".join(f"{100 * x:.1f}" for x in own) for own in shares),
                sep=" | ",
                flush=True,
            )
            rows.append(row)
    plot(rows, a.plot)


if __name__ == "__main__":
    main()
