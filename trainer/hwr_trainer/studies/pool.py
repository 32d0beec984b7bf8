"""The diversity of a pool of members, and selection from it (Azizi, Farah and Sellami, §5.3.2)."""

from itertools import combinations

import numpy as np

from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.fitting.closed_set.diversity import MEASURES
from hwr_trainer.fitting.closed_set.selection import select
from hwr_trainer.recipes.options import Selection
from hwr_trainer.studies.experiment import Experiment

_RULES = ("majority", "weighted-vote", "bks")
_SIZES = (2, 3, 4, 5)


def diversity(experiment: Experiment) -> list[Section]:
    """Measure each pair's diversity, and the accuracy of the members selected by each measure."""
    first = [
        member for member in experiment.recipe.members if member in experiment.recipe.first_layer
    ]
    if len(first) < 2:
        raise RecipeError(
            f"{experiment.name}: has only one member, so there is nothing to select from"
        )
    run = experiment.run(experiment.recipe.with_members(first))
    names, hits = run.recipe.member_names, run.validation.hits
    if not hits.size:
        raise DataError(
            f"{experiment.split.train[0].sample.name}: no class has enough samples to hold one out"
        )
    sizes, chosen = [size for size in _SIZES if size <= len(names)], []
    lines: dict[str, list[float]] = {}
    for by in ("correlation", "q", "disagreement", "accuracy"):
        for size in sizes:
            rows = select(Selection(by, size), run.recipe.members, hits)
            accuracies = [run.accuracy(run.fused_by(rule, sorted(rows))) for rule in _RULES]
            listed = ", ".join(names[row] for row in rows)
            chosen.append([by, str(size), listed, *map(percent, accuracies)])
            lines.setdefault(by, []).append(100 * accuracies[-1])
    return [
        Table(
            "The pool",
            f"Top-1 %. Chance is {percent(1 / len(run.model.classes))}.",
            ["Member", "Validation", "Test"],
            [
                [name, percent(hits[row].mean()), percent(np.mean(run.member_ranks(row) == 1))]
                for row, name in enumerate(names)
            ],
        ),
        Table(
            "Selection",
            "Top-1 % on the test images. Members are selected out of fold, in the order shown.",
            ["By", "Size", "Members", *_RULES],
            chosen,
        ),
        Plot(
            "Selection under BKS",
            "The last column above.",
            "Members",
            "Top-1, %",
            {by: ([*map(str, sizes)], own) for by, own in lines.items()},
        ),
        Table(
            "Diversity of each pair",
            "Out of fold. Low correlation and Q, and high disagreement, mean different mistakes.",
            ["Pair", *MEASURES],
            [
                [
                    f"{names[a]}, {names[b]}",
                    *(f"{f(hits[a], hits[b]):.3f}" for f in MEASURES.values()),
                ]
                for a, b in combinations(range(len(names)), 2)
            ],
        ),
    ]
