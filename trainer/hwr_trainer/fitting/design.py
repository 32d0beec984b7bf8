"""The design step: tunes the parameters that all classes share, on a few of the classes.

The values are then frozen, so that adding a class later changes no other.
"""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fusion import OPERATORS
from hwr_trainer.errors import RecipeError
from hwr_trainer.fitting.measure import with_learnt_measure
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.validation.scans import out_of_fold
from hwr_trainer.validation.trials import Trials

_SAMPLES = 400  # held-out samples to tune on
_RIVALS = 100  # classes that those samples are scored against
_GRID = {
    "delta": (0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0),
    "alpha": (0.1, 0.3, 0.5, 0.7, 0.9),
    "beta": (0.1, 0.3, 0.5, 0.7, 0.9),
}
_SCALE_FACTORS = (0.25, 0.5, 1.0, 2.0)  # times a member's mean distance to the right class


def design(folder: ModelFolder, model: Model, jobs: int) -> Recipe:
    """Return the model's recipe, with the parameters that `design.tune` lists tuned."""
    recipe, classes = model.recipe, model.classes
    if not recipe.design.tune:
        return recipe
    sampled = [i for i in seeded(model.seed).permutation(len(classes)) if classes[i].samples]
    if not sampled:
        raise RecipeError(f"{folder.path}: the design step needs samples; set design.tune = []")
    # Classes with a single sample come last: they have nothing real to hold out.
    chosen = sorted(sampled, key=lambda i: classes[i].samples < 2)[: recipe.design.classes]
    # A few classes are seldom confusable with each other, so more are added as rivals.
    rivals = list(dict.fromkeys([*chosen, *sampled]))[: max(_RIVALS, len(chosen))]
    few = replace(
        model, recipe=replace(recipe, shortlist=None), classes=tuple(classes[i] for i in rivals)
    )
    scorer = stored_scorer(folder, few)
    return tune(recipe, out_of_fold(folder, few, scorer, range(len(chosen)), _SAMPLES, jobs))


def tune(recipe: Recipe, trials: Trials, but: str = "") -> Recipe:
    """Return the recipe with the parameters that `design.tune` lists fitted to the trials.

    The trials must list every class. `but` names a parameter to leave as it is.
    """
    wanted = set(recipe.design.tune) - {but}
    if "scales" in wanted:
        own = np.ma.masked_invalid(trials.distances[:, trials.right]).mean(axis=1).filled(1)
        recipe = _with_members(recipe, "scale", np.maximum(own, 1e-6))
    if "densities" in wanted:
        recipe = weighted(recipe, trials.hits.sum(axis=1) + 1)
    if trials.classes.shape[1] < 2:  # with no rival class, every setting is as good as any other
        return recipe

    takes = OPERATORS[recipe.fusion.operator].takes
    if "interactions" in takes:
        return with_learnt_measure(recipe, [trials]) if "measure" in wanted else recipe
    dynamic = "densities" in takes and recipe.fusion.densities == "dynamic"
    names = [n for n in _GRID if n in wanted and (dynamic if n == "delta" else n in takes)]
    if recipe.fusion.rule.is_trained or not (names or "scales" in wanted):
        return recipe
    scales = recipe.scales
    candidates = (
        replace(
            _with_members(recipe, "scale", scales * factor) if "scales" in wanted else recipe,
            fusion=replace(recipe.fusion, **dict[str, Any](zip(names, values, strict=True))),
        )
        for factor in (_SCALE_FACTORS if "scales" in wanted else (1.0,))
        for values in itertools.product(*(_GRID[name] for name in names))
    )
    return min(
        candidates, key=lambda each: round(ranking_loss(trials.scores(each), trials.truth), 6)
    )


def weighted(recipe: Recipe, accuracies: Array) -> Recipe:
    """Return the recipe with fuzzy densities proportional to the accuracies, and summing to 1."""
    recipe = replace(recipe, members=[replace(x, interactions=None) for x in recipe.members])
    return _with_members(recipe, "density", accuracies / accuracies.sum())


def ranking_loss(scores: Array, truth: Array) -> float:
    """Return the log loss of scores (images, classes) at their best softmax temperature.

    On a few classes most settings make no mistake at all, so accuracy cannot choose among them.
    """
    logs = np.log(np.maximum(scores, 1e-30))
    logs /= max(logs.std(), 1e-12)

    def loss(log_sharpness: float) -> float:
        likelihoods = log_softmax(logs * np.exp(log_sharpness), axis=1)
        return -float(likelihoods[np.arange(len(truth)), truth].mean())

    return float(minimize_scalar(loss, bounds=(-2, 3), method="bounded").fun)


def _with_members(recipe: Recipe, key: str, values: Array) -> Recipe:
    """Return the recipe with the field `key` of each member set to its entry in `values`."""
    # Four significant digits keep the spec short, and hide rounding differences between machines.
    changes: list[dict] = [{key: float(f"{value:.4g}")} for value in values]
    members = [replace(m, **change) for m, change in zip(recipe.members, changes, strict=True)]
    return replace(recipe, members=members)
