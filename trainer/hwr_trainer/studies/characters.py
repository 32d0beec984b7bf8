"""Ali and Suresha's experiments: features by classifiers, the cascade, and the script styles."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hwr_runtime.features.sources import Source
from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.fitting.closed_set.assembly import cascade_rates
from hwr_trainer.members.closed_set import experts_for
from hwr_trainer.store.scans import notes_of
from hwr_trainer.studies.experiment import Experiment

T = TypeVar("T")

_THRESHOLDS = (0.2, 0.3, 0.35, 0.42, 0.5, 0.6, 0.7, 0.8, 0.9)
_MAX_COMBINED = 4  # features, and classifiers; that makes 15 subsets of each
_WEIGHTED = {
    "weighted-average": (
        "Features and classifiers",
        "Top-1 % on the test images. Features are concatenated, and the classifiers' scores are "
        "averaged with their out-of-fold accuracies as weights.",
    ),
    "weighted-vote": (
        "Features and classifiers, by a hard vote",
        "As above, but each classifier votes for its first choice alone, so of two the more "
        "accurate always wins.",
    ),
}


def combinations(experiment: Experiment) -> list[Section]:
    """Measure the accuracy of each subset of the features with each subset of the classifiers.

    If the recipe has a joined source, its parts and its members are the ones combined. Otherwise
    they are taken from all the first layer's members.
    """
    recipe = experiment.recipe
    members = [m for m in recipe.first_layer if m.source in recipe.sources]
    members = [m for m in members if not m.reads_frames]
    if joined := [m for m in members if recipe.sources[m.source].join]:
        members, features = joined, list(recipe.sources[joined[0].source].join)
    else:
        features = list(dict.fromkeys(member.source for member in members))
    kinds = list({type(member.classifier): member for member in members}.values())[:_MAX_COMBINED]
    if not kinds:
        raise RecipeError(
            f"{experiment.name}: this study needs a member whose features are a vector"
        )
    kinds = [replace(m, name=m.name.removeprefix(f"{m.source}-"), source="joined") for m in kinds]
    voters, rows = _subsets(range(len(kinds))), {rule: list[list[str]]() for rule in _WEIGHTED}
    for chosen in reversed(_subsets(features[:_MAX_COMBINED])):  # the report shows the first run
        sources = recipe.sources | {"joined": Source(join=chosen)}
        plan = replace(recipe, sources=sources).with_members(kinds)
        run = experiment.run(
            replace(plan, fusion=replace(plan.fusion, operator="weighted-average"))
        )
        for rule, table in rows.items():
            accuracies = [run.accuracy(run.fused_by(rule, own)) for own in voters]
            table.insert(0, [" + ".join(chosen), *map(percent, accuracies)])
    columns = ["Features", *(" + ".join(kinds[index].name for index in own) for own in voters)]
    return [Table(*_WEIGHTED[rule], columns, table) for rule, table in rows.items()]


def cascade(experiment: Experiment) -> list[Section]:
    """Measure, for each threshold, the share that the first layer passes on and its accuracy."""
    run = experiment.run()
    recipe = run.recipe
    first = recipe.with_members(recipe.first_layer)
    rows = [recipe.member_names.index(name) for name in first.member_names]
    scores = run.validation.of_members(rows).held_out_scores(first)
    if not len(scores):
        raise DataError(
            f"{experiment.split.train[0].sample.name}: no class has enough samples to hold one out"
        )
    right = scores.argmax(axis=1) == run.validation.truth
    rates = np.array([cascade_rates(scores.max(axis=1), right, each) for each in _THRESHOLDS])
    accuracies = [["First layer alone", percent(run.accuracy(first))]]
    if len(first.members) < len(recipe.members):
        accuracies.append([f"Cascade at {recipe.fusion.cascade:g}", percent(run.accuracy(recipe))])
    return [
        Table(
            "The threshold",
            "Out of fold. R is the share of samples whose best score in the first layer is below "
            "θ, and CRR is the accuracy of the others.",
            ["θ", "R, %", "CRR, %"],
            [[f"{t:g}", *map(percent, own)] for t, own in zip(_THRESHOLDS, rates, strict=True)],
        ),
        Plot(
            "R and CRR",
            "The table above.",
            "θ",
            "%",
            {
                name: (_THRESHOLDS, (100 * rates[:, i]).tolist())
                for i, name in enumerate(("R", "CRR"))
            },
        ),
        Table("The cascade", "On the test images.", ["", "Top-1, %"], accuracies),
    ]


def styles(experiment: Experiment) -> list[Section]:
    """Measure the accuracy on each script style, with and without recognising the style first."""
    split, recipe = experiment.split, experiment.recipe
    if not any(member.style for member in recipe.members):
        raise RecipeError(f"{experiment.name}: no member has a style stage, which this study needs")
    tokens = sorted({notes_of(png)[1] for each in split.train for png in each.scan.values()} - {""})
    if len(tokens) < 2:
        where = split.train[0].sample.name
        raise DataError(f"{where}: the manifest needs a style column, with two styles or more")
    staged = experiment.run()
    plain = experiment.run(
        replace(recipe, members=[replace(m, style=None) for m in recipe.members])
    )
    hits = [run.ranks(run.scores(run.recipe)) == 1 for run in (staged, plain)]
    recognised = np.zeros(len(split.test), bool)
    if member := next((m for m in staged.recipe.members if m.style), None):
        tensors = experiment.folder.read_tensors(staged.model.members[member.name])
        found = experts_for(member, tensors, np.array(staged.features[member.source]))
        written = [notes_of(png)[1] for each in split.test for png in each.scan.values()]
        recognised[staged.inked] = np.array(tokens)[found] == written
    names = np.array([each.sample.style for each in split.test])
    groups = [(name or "none given", names == name) for name in sorted(set(names.tolist()))]
    return [
        Table(
            "Script styles",
            "Percent of the test images.",
            ["Style", "Style recognised", "Top-1 with the stage", "Top-1 without"],
            [
                [name, *(percent(flags[own].mean()) for flags in (recognised, *hits))]
                for name, own in (*groups, ("all", names == names))
            ],
        )
    ]


def _subsets(items: Sequence[T]) -> list[tuple[T, ...]]:
    return [own for size in range(len(items)) for own in itertools.combinations(items, size + 1)]
