"""Tunes the default recipe's fusion and generic calibration, and prints the values for its TOML.

Run it after a change to the network, the synthesis or the features. It reads only training splits.

HWR_DATA=/path/to/data python benchmarks/tune.py
"""

import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from cases import Case, Corpus
from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.words.confidence import Calibration
from hwr_runtime.words.decision import Judge
from hwr_trainer import Sample, fit
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fitting import refit
from hwr_trainer.calibration.outcomes import Outcomes, ScoredTrials, outcomes_of
from hwr_trainer.extraction import extract_scans
from hwr_trainer.fitting.design import ranking_loss
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.recipes import Recipe, load_recipe
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.store.scans import collect_scans
from hwr_trainer.validation.scans import run_trials
from hwr_trainer.validation.trials import Trials

HELD_OUT = 14  # samples of each word that are kept for testing
RIVALS = 8  # classes kept for each image when tuning the fusion, with the right one
GROUPS = np.array([0, 0, 0, 1, 2])  # the three gradient members share their values
CAUTION = 0.004  # the penalty for moving a value from the recipe's by a factor of e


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
    """Yield the named cases to tune on: from samples, from spelling, codes, shapes and phrases."""
    words, shapes = corpus.split("words", "train"), corpus.split("shapes", "train")
    early, late = part(words, slice(-HELD_OUT)), part(words, slice(-HELD_OUT, None))
    yield "words", Case(early, late)
    yield "one sample", Case(part(words, slice(-1, None)), early)
    yield "spelt, 38", Case([], words, corpus.words())
    yield "spelt, 250", Case([], words, corpus.words(250))
    yield "codes, one sample", Case(coded(part(words, slice(1))), coded(late))
    yield "codes, 10 samples", Case(coded(part(late, slice(10))), coded(early))
    yield "shapes", Case(part(shapes, slice(16)), part(shapes, slice(-8, None)))
    # Few words, so that the phrases share them as often as the benchmark's do.
    few = corpus.words()[::3]
    train = corpus.compose("early", [s for s in early if s.label in few], samples=10, classes=120)
    test = corpus.compose("late", [s for s in late if s.label in few], samples=4, classes=120)
    yield "phrases", Case(train, test)
    yield "spelt phrases", Case([], test, sorted({sample.label for sample in test}))


def try_out(case: Case, path: Path) -> tuple[Judge, Trials]:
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
    return scorer.judge, run_trials(scorer, features, np.array(truth))


def closest(trials: Trials, recipe: Recipe) -> Trials:
    """Keep only each image's right class, first, and its strongest rivals.

    The other classes hardly affect the loss.
    """
    images = np.flatnonzero(trials.right.any(axis=1))
    places = np.argsort(-(trials.scores(recipe) + trials.right)[images], axis=1)[:, :RIVALS]
    at = (images[:, None], places)
    return Trials(
        trials.truth[images],
        trials.folds[images],
        trials.classes[at],
        trials.distances[:, *at],
        trials.dm,
    )


def varied(recipe: Recipe, logs: Array) -> Recipe:
    """Return the recipe with its fusion parameters multiplied by exp(logs).

    logs: (7,), for the scales of the three GROUPS, then their densities, then delta.
    """
    factors = np.exp(logs)
    members = [
        replace(m, scale=m.scale * factors[g], density=min(m.density * factors[3 + g], 1))
        for m, g in zip(recipe.members, GROUPS, strict=True)
    ]
    return replace(
        recipe,
        members=members,
        fusion=replace(recipe.fusion, delta=recipe.fusion.delta * factors[6]),
    )


def tune_fusion(recipe: Recipe, trials: Sequence[Trials]) -> Recipe:
    """Return the recipe with the scales, densities and delta that rank the trials best."""
    short = [closest(each, recipe) for each in trials]

    def loss(logs: Array) -> float:
        losses = [
            ranking_loss(t.scores(varied(recipe, logs)), np.zeros_like(t.truth)) for t in short
        ]
        return np.sqrt(losses).sum() + CAUTION * logs @ logs  # roots, so that easy sets count too

    best = minimize(loss, np.zeros(7), method="L-BFGS-B", options={"maxiter": 12, "eps": 0.01})
    tuned = varied(recipe, best.x)
    members = [
        replace(m, scale=round(m.scale, 2), density=round(m.density, 3)) for m in tuned.members
    ]
    return replace(
        tuned, members=members, fusion=replace(tuned.fusion, delta=round(tuned.fusion.delta, 2))
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), -1)
        tried = {name: try_out(case, Path(scratch, "model")) for name, case in situations(corpus)}
    report(tried)


def report(tried: dict[str, tuple[Judge, Trials]]) -> None:
    """Tune the fusion and the calibration on all the trials, and print the values as TOML."""
    recipe = tune_fusion(load_recipe("default"), [trials for _, trials in tried.values()])
    for name, (_, trials) in tried.items():
        right = trials.right[np.arange(len(trials.truth)), trials.scores(recipe).argmax(axis=1)]
        print(f"# {name}: top-1 {100 * right.mean():.1f}")
    for member in recipe.members:
        print(f"# {member.name}: scale = {member.scale}, density = {member.density}")
    print(f"# delta = {recipe.fusion.delta}")

    trials = tried["spelt, 38"][1]
    background = round(
        float(np.median(np.where(trials.right, 0, trials.scores(recipe)).max(axis=1))), 4
    )
    # An abstaining spelling score counts as a rather poor match for the right word.
    absent = round(np.quantile(trials.distances[-1][trials.right], 0.75) / recipe.scales[-1], 3)
    rules = replace(recipe.confidence, background=background, absent=absent)
    recipe = replace(recipe, confidence=rules)
    print(f'[confidence]\nspoilt = "{rules.spoilt}"\nbackground = {background}\nabsent = {absent}')
    each = [
        vars(outcomes_of(replace(judge, spec=recipe), ScoredTrials(own, own.scores(recipe), True)))
        for judge, own in tried.values()
    ]
    pooled = Outcomes(**{key: np.concatenate([one[key] for one in each]) for key in each[0]})
    for kind in KINDS:
        fitted = refit(
            recipe.confidence_features,
            Calibration(),
            pooled.where(pooled.kind == kind),
            Aim(),
            kind,
        )
        print(f"\n[confidence.{kind}]\nthreshold = {fitted.threshold:.3f}")
        print(
            *(f"weights.{feature} = {value}" for feature, value in fitted.weights.items() if value),
            sep="\n",
        )


if __name__ == "__main__":
    main()
