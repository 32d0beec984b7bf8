"""Tunes the default recipe's fusion and generic calibration, and prints the values for its TOML.

Run it after a change to the network, the synthesis or the features. It reads only training splits.

HWR_DATA=/path/to/data python benchmarks/tune.py
"""

import argparse
import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize

from cases import Corpus
from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.decision.calibration import Calibration
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fitting import refit
from hwr_trainer.calibration.outcomes import Outcomes, ScoredTrials, outcomes_of
from hwr_trainer.fitting.design import ranking_loss
from hwr_trainer.fitting.measure import with_learnt_measure
from hwr_trainer.recipes import Recipe, load_recipe
from hwr_trainer.validation.trials import Trials
from situations import Tried, situations, try_out

RIVALS = 8  # classes kept for each image when tuning the scales, with the right one
GROUPS = np.array([0, 0, 0, 1, 2, 3])  # the three gradient members share their scale
CAUTION = 0.001  # the penalty for moving a scale from the recipe's by a factor of e
ROUNDS, IMAGES = 2, 1200
CHANGED = 0.001  # the share of answers that doing without the costly members may change
MARGIN = 1.25  # the factor on that lead, for other writers


def scaled(recipe: Recipe, logs: Array) -> Recipe:
    """Return the recipe with the scales of each of the GROUPS multiplied by exp(logs)."""
    pairs = zip(recipe.members, np.exp(logs)[GROUPS].tolist(), strict=True)
    return replace(recipe, members=[replace(m, scale=round(m.scale * x, 3)) for m, x in pairs])


def tune_fusion(start: Recipe, trials: Sequence[Trials]) -> Recipe:
    """Return the recipe with the scales and the measure that rank the trials best, in turn."""
    even = 1 / len(start.members)
    members = [replace(m, layer=0, density=even, interactions=None) for m in start.members]
    recipe = plain = replace(start, members=members, fusion=replace(start.fusion, sure_lead=None))
    logs = np.zeros(GROUPS.max() + 1)
    for _ in range(ROUNDS):
        recipe = with_learnt_measure(scaled(plain, logs), trials)
        short = [each.thinned(IMAGES).closest(recipe, RIVALS) for each in trials]
        options = {"maxfun": 40, "eps": 0.02}
        logs += minimize(scale_loss, 0 * logs, (recipe, logs, short), "L-BFGS-B", options=options).x
    recipe = with_learnt_measure(scaled(plain, logs), trials)
    pairs = zip(recipe.members, start.members, strict=True)
    return replace(start, members=[replace(new, layer=old.layer) for new, old in pairs])


def scale_loss(step: Array, recipe: Recipe, logs: Array, trials: Sequence[Trials]) -> float:
    varied = scaled(recipe, step)
    losses = [ranking_loss(each.scores(varied), 0 * each.truth) for each in trials]
    return np.sqrt(losses).mean() + CAUTION * np.square(logs + step).sum()


def with_sure_lead(recipe: Recipe, trials: Sequence[Trials]) -> Recipe:
    """Set the least lead at which the costly members would hardly ever change an answer."""
    members = [replace(member, layer=0) for member in recipe.members]
    plain = replace(recipe, members=members, fusion=replace(recipe.fusion, sure_lead=None))
    least = 0.0
    for each in trials:
        distances = np.where(recipe.costly[:, None, None], np.nan, each.distances)
        cheap = replace(each, distances=distances).scores(plain)
        rival, best = np.sort(cheap)[:, -2:].T
        leads = np.log(best / np.maximum(rival, recipe.confidence.background or 0))
        is_changed = cheap.argmax(axis=1) != each.scores(plain).argmax(axis=1)
        least = max(least, np.quantile(leads * is_changed, 1 - CHANGED, method="higher"))
    return replace(recipe, fusion=replace(recipe.fusion, sure_lead=round(MARGIN * least, 3)))


def tuned(tried: dict[str, Tried]) -> Recipe:
    """Return the default recipe, with its fusion and its calibration fitted to all the trials."""
    everything = [each.trials for each in tried.values()]
    recipe, trials = tune_fusion(load_recipe("default"), everything), tried["spelt, 38"].trials
    background = np.median(np.where(trials.right, 0, trials.scores(recipe)).max(axis=1))
    # An abstaining member counts as giving a rather poor match for the right word.
    absent = np.quantile(trials.distances[-1][trials.right], 0.75) / recipe.scales[-1]
    rules = replace(recipe.confidence, background=round(background, 4), absent=round(absent, 3))
    recipe = replace(recipe, confidence=rules)
    recipe = with_sure_lead(recipe, everything)

    scored = {x: ScoredTrials(y.trials, y.trials.scores(recipe), True) for x, y in tried.items()}
    each = [vars(outcomes_of(replace(tried[x].judge, spec=recipe), scored[x])) for x in tried]
    pooled = Outcomes(**{key: np.concatenate([one[key] for one in each]) for key in each[0]})
    names = recipe.confidence_features
    fitted: dict[str, Any] = {
        kind: refit(names, Calibration(), pooled.where(pooled.kind == kind), Aim(), kind)
        for kind in KINDS
    }
    return replace(recipe, confidence=replace(rules, **fitted))


def report(recipe: Recipe, tried: dict[str, Tried]) -> None:
    """Print the tuned values as TOML, after the accuracy that they give."""
    for name, (_, trials) in tried.items():
        right = trials.right[np.arange(len(trials.truth)), trials.scores(recipe).argmax(axis=1)]
        print(f"# {name}: top-1 {100 * right.mean():.1f}")
    spelt = tried["spelt, 38"].trials
    for member, distances in zip(recipe.members, spelt.distances, strict=True):
        print(f"\n# {member.name}\nscale = {member.scale}\ndensity = {member.density}")
        if not np.isnan(usual := distances[spelt.right].mean()):
            print(f"usual = {usual:.2f}")
        for name, value in (member.interactions or {}).items():
            print(f"interactions.{name} = {value}")
    rules = recipe.confidence
    print(f"\n[fusion]\nsure_lead = {recipe.fusion.sure_lead}")
    print(f"\n[confidence]\nbackground = {rules.background}\nabsent = {rules.absent}")
    for kind in KINDS:
        print(f"\n[confidence.{kind}]\nthreshold = {rules.of(kind).threshold:.3f}")
        print(*(f"weights.{x} = {y}" for x, y in rules.of(kind).weights.items() if y), sep="\n")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), -1)
        tried = {name: try_out(case, Path(scratch, "model")) for name, case in situations(corpus)}
    report(tuned(tried), tried)


if __name__ == "__main__":
    main()
