"""Studies of accuracy as the lexicon grows, and as the training data does."""

from dataclasses import replace

import numpy as np

from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.studies.experiment import Experiment, Run
from hwr_trainer.studies.splits import Split, folds_of
from hwr_trainer.validation.trials import Trials

_RULES = ("choquet", "c-and", "sugeno", "average", "product")
_FIRST_CLASSES, _SIZES = 10, 6  # the smallest lexicon, and the number of lexicon sizes to try
_TENTHS = (1, 2, 4, 6)  # the shares of the data to train on


def stability(experiment: Experiment) -> list[Section]:
    """Measure the accuracy of several fusion rules as classes are added.

    An open recipe keeps its classes and its frozen values. A closed one is fitted again.
    """
    whole, labels = experiment.run(), experiment.split.labels
    order = seeded(experiment.seed, "stability").permutation(len(labels))
    first = _FIRST_CLASSES if len(labels) > _FIRST_CLASSES else 2
    sizes = np.unique(np.geomspace(first, len(labels), _SIZES).round().astype(int)).tolist()
    names = list(dict.fromkeys([whole.recipe.fusion.operator, *_RULES]))
    frozen, rows = [whole.recipe, *map(whole.fused_by, names[1:])], {}
    for size in sizes:
        classes = np.sort(order[:size])
        split, recipes = experiment.split.of_classes([labels[index] for index in classes]), frozen
        if not any(each.scan for each in split.test):
            continue
        if size == len(labels):
            run = whole
        elif whole.recipe.is_closed:
            run = experiment.run(split=split)
            recipes = [run.recipe, *map(run.fused_by, names[1:])]
        else:
            run = _narrowed(whole, split, classes)
        rows[size] = [run.accuracy(recipe) for recipe in recipes]
    note = "Top-1 % on the test images of the classes so far, which come in a random order."
    return _sections("Stability as classes are added", note, "Classes", names, rows)


def training_share(experiment: Experiment) -> list[Section]:
    """Measure the accuracy of the ensemble and of its best member by the share trained on."""
    everything, rows = [*experiment.split.train, *experiment.split.test], {}
    folds = folds_of(everything, 10, experiment.seed)
    for tenths in reversed(_TENTHS):
        train = [s for s, fold in zip(everything, folds, strict=True) if fold < tenths and s.scan]
        test = [s for s, fold in zip(everything, folds, strict=True) if fold >= tenths]
        if train and any(each.scan for each in test):
            run = experiment.run(split=Split(train, test))
            best = int(run.validation.hits.sum(axis=1).argmax())
            accuracies = [run.accuracy(run.recipe), float(np.mean(run.member_ranks(best) == 1))]
            rows[round(100 * len(train) / len(everything))] = accuracies
    note = (
        "Top-1 %. All the images are divided anew, by writer where it is known, and the rest are "
        "tested. The best member is chosen out of fold."
    )
    names = ["fused", "best member"]
    return _sections("Training share", note, "Trained on, %", names, dict(sorted(rows.items())))


def _narrowed(run: Run, split: Split, classes: np.ndarray) -> Run:
    """Restrict an open recipe's run to some classes and their test images, without refitting."""
    kept = set(split.labels)
    images = np.array([each.sample.label in kept for each in run.split.test])[run.inked]
    test = run.test.of_images(images)
    test = Trials.of_all_classes(test.distances[..., classes], test.dm[:, classes], test.truth)
    model = replace(run.model, classes=tuple(run.model.classes[index] for index in classes))
    return replace(run, model=model, split=split, test=test)


def _sections(
    title: str, note: str, varied: str, names: list[str], rows: dict[int, list[float]]
) -> list[Section]:
    lines = {n: ([*rows], [100 * row[i] for row in rows.values()]) for i, n in enumerate(names)}
    cells = [[str(key), *map(percent, row)] for key, row in rows.items()]
    return [
        Table(title, note, [varied, *names], cells),
        Plot(f"{title}, plotted", "The table above.", varied, "Top-1, %", dict(lines)),
    ]
