"""Fits a closed recipe's ensemble, once its classes are enrolled."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.confidence import Confidence
from hwr_runtime.words.judge import Judge
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fitting import calibrated
from hwr_trainer.calibration.outcomes import ScoredTrials
from hwr_trainer.fitting.closed_set.selection import select
from hwr_trainer.fitting.design import tune, weighted
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import Model, ModelFolder, StoredClass
from hwr_trainer.validation.cross_validation import Validator
from hwr_trainer.validation.members import Validated
from hwr_trainer.validation.training_set import TrainingSet
from hwr_trainer.validation.trials import Trials

_DESIGN_SAMPLES = 400  # trials that the fusion is tuned on
_KNOWN_TRIALS, _UNKNOWN_TRIALS = 3000, 500  # in-lexicon and out-of-lexicon trials for calibration
# Warn of a member below this multiple of chance accuracy (somewhat less, for a few classes).
_NEAR_CHANCE = 2

_log = logging.getLogger("hwr")


def assemble(folder: ModelFolder, model: Model, jobs: int, first: bool) -> tuple[Model, Trials]:
    """Fit the ensemble. Returns the fitted model, and its members' out-of-fold trials.

    Members are tuned, selected and weighted only if this is the model's `first` fit.
    """
    validator = Validator(folder, model, TrainingSet.load(folder, model, jobs, copies=True), jobs)
    recipe, members = _validate_layers(validator, first)
    trials = validator.trials(members)
    if first and len(trials.truth):
        recipe = tune(recipe, trials.thinned(_DESIGN_SAMPLES), but="densities")
    members = [replace(v, member=m) for v, m in zip(members, recipe.members, strict=True)]
    if recipe.confidence.samples.basis == "scans":
        _log.warning("%s: the members have changed; run hwr-train calibrate again", folder.path)
    elif len(trials.truth) and len(model.classes) > 1:
        recipe = replace(recipe, confidence=_confidence(validator, recipe, members, trials))
    tables = trials.tables(recipe)
    assembled = replace(
        model,
        recipe=recipe,
        classes=tuple(
            _with_chosen_members(folder, c, i, members) for i, c in enumerate(model.classes)
        ),
        members={name: folder.write_tensors(t) for name, t in validator.fit(members).items()},
        tables=folder.write_tensors(tables) if tables else None,
    )
    return assembled, trials


def cascade_rates(scores: Array, right: Array, threshold: float) -> tuple[float, float]:
    """Return Ali and Suresha's two rates, R and CRR, for one layer of a cascade.

    R is the share of images whose best score is below the threshold, and which go on to the next
    layer. CRR is the accuracy on the others, or NaN if there are none. scores, right: (images,).
    """
    passed = scores < threshold
    return float(passed.mean()), float(right[~passed].mean()) if not passed.all() else np.nan


def _validate_layers(validator: Validator, first: bool) -> tuple[Recipe, list[Validated]]:
    """Cross-validate the cascade layer by layer. Returns the recipe and members that are kept.

    A later layer is trained on the samples that the layers before it were unsure of, out of fold.
    """
    pool, data = validator.model.recipe, validator.data
    recipe, eligible, testable = pool, np.ones(len(data.truth), bool), data.testable
    kept: list[Validated] = []
    accuracies: list[float] = []
    for layer in pool.layers:
        if kept and testable.any():
            eligible = _hard_samples(validator, recipe, kept)
        found = [
            validator.validate(member, row, eligible, tune=first)
            for row, member in enumerate(pool.members)
            if member.layer == layer
        ]
        hits = validator.trials(found).hits[:, eligible[testable]]
        _log_accuracies([each.member.name for each in found], hits, len(validator.model.classes))
        rows: Sequence[int] = range(len(found))
        if first and pool.selection and not kept:
            rows = sorted(select(pool.selection, [each.member for each in found], hits))
            _log.info("selected %s", ", ".join(found[row].member.name for row in rows))
        kept += [found[row] for row in rows]
        accuracies += [(hits[row].sum() + 1) / (hits.shape[1] + 1) for row in rows]
        recipe = pool.with_members([each.member for each in kept])
        if first and "densities" in pool.design.tune:
            recipe = weighted(recipe, np.array(accuracies))
    return recipe, kept


def _log_accuracies(names: Sequence[str], hits: Array, classes: int) -> None:
    if not hits.size:
        return
    shares = dict(zip(names, hits.mean(axis=1), strict=True))
    _log.info(
        "out-of-fold accuracy: %s", ", ".join(f"{n} {100 * x:.1f} %" for n, x in shares.items())
    )
    if weak := [name for name, share in shares.items() if share < _NEAR_CHANCE / (classes + 1)]:
        _log.warning("near chance on these samples: %s", ", ".join(weak))


def _hard_samples(validator: Validator, recipe: Recipe, members: list[Validated]) -> Array:
    """Return a mask (samples,) of those below the cascade's threshold, and those not testable."""
    trials, threshold = validator.trials(members), recipe.fusion.cascade or 0
    scores = trials.scores(recipe)
    best, right = scores.max(axis=1), scores.argmax(axis=1) == trials.truth
    passed, correct = cascade_rates(best, right, threshold)
    _log.info(
        "cascade: %.1f %% go on to the next layer (R); %.1f %% of the rest are right (CRR)",
        100 * passed,
        100 * correct,
    )
    hard = np.ones(len(validator.data.truth), bool)
    hard[validator.data.testable] = best < threshold
    # With fewer than two classes left to learn from, the next layer is trained on all the samples.
    return hard if len(np.unique(validator.data.truth[hard])) > 1 else np.ones_like(hard)


def _confidence(
    validator: Validator, recipe: Recipe, members: list[Validated], trials: Trials
) -> Confidence:
    """Calibrate on out-of-fold samples, and on samples of classes that were left out of a fit."""
    known = trials.thinned(_KNOWN_TRIALS)
    unknown = validator.out_of_lexicon(members, _UNKNOWN_TRIALS)
    both = Trials.of_all_classes(
        np.concatenate([known.distances, unknown.distances], axis=1),
        trials.dm,
        np.append(known.truth, unknown.truth),
        np.append(known.folds, unknown.folds),
    )
    uncalibrated = replace(recipe, confidence=Confidence(spoilt=recipe.confidence.spoilt))
    classes = [each.entry() for each in validator.model.classes]
    judge = Judge(uncalibrated, classes, trials.dm, tolerances=np.zeros(len(classes)))
    scored = ScoredTrials(both, trials.held_out_scores(recipe, both), simulates_unknown=False)
    aim = Aim(unknown_share=recipe.design.unknown_share)
    return calibrated(judge, scored, "out-of-fold", aim)


def _with_chosen_members(
    folder: ModelFolder, entry: StoredClass, index: int, members: list[Validated]
) -> StoredClass:
    """Store a class again with only the chosen members' data, and with their validated `dm`."""
    tensors, scans = folder.read_tensors(entry.tensors), folder.read_scans(entry)
    rows, names = [each.row for each in members], {each.member.name for each in members}
    own = {k: v for k, v in tensors.items() if k.partition(".")[0] in names or k == "tolerance"}
    own["dm"] = np.array([each.dm[index] for each in members], np.float32)
    own["gain"] = tensors["gain"][rows]
    scans["held_out"] = scans["held_out"][:, rows]
    return replace(entry, tensors=folder.write_tensors(own), scans=folder.write_tensors(scans))
