"""The fusion study: compares the members and the fusion rules."""

import numpy as np

from hwr_runtime.fusion import OPERATORS
from hwr_trainer.evaluation.answers import TOP
from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.evaluation.sections import share_cells
from hwr_trainer.evaluation.statistics import mcnemar
from hwr_trainer.recipes import Recipe
from hwr_trainer.studies.experiment import Experiment


def compare_rules(experiment: Experiment) -> list[Section]:
    """Measure each member's and each rule's top-N accuracy, with McNemar's test on top-1."""
    run = experiment.run()
    is_cascade = len(run.recipe.first_layer) < len(run.recipe.members)
    own = f"recipe: {run.recipe.fusion.operator}" + " in a cascade" * is_cascade
    members = {
        f"member: {name}": run.member_ranks(row) for row, name in enumerate(run.recipe.member_names)
    }
    recipes = {own: run.recipe} | {name: run.fused_by(name) for name in OPERATORS}
    ranks = members | {name: run.ranks(run.scores(recipe)) for name, recipe in recipes.items()}
    tops = {name: [float(np.mean(r <= n)) for n in range(1, TOP + 1)] for name, r in ranks.items()}
    rows = [
        [
            name,
            *share_cells((r == 1).tolist())[:2],
            *map(percent, tops[name][1:]),
            "" if name == own else f"{mcnemar(r == 1, ranks[own] == 1):.2g}",
            _parameters(recipes[name]) if name in recipes else "",
        ]
        for name, r in ranks.items()
    ]
    scoring = run.marker.scored_by
    return [
        Table(
            "Members and fusion rules",
            f"Percent of all test images with the right {scoring}. p is McNemar's, on top-1 "
            "against the recipe's own rule. Parameters, weights and tables come from the training "
            "samples, out of fold.",
            ["", "Top-1", "95 % interval", *(f"Top-{n}" for n in range(2, TOP + 1)), "p", "Tuned"],
            rows,
        ),
        Plot(
            "Top-N",
            "The members, and the recipe's rule.",
            "N",
            "Right among the first N, %",
            {
                name: ([*map(str, range(1, TOP + 1))], [100 * share for share in tops[name]])
                for name in (*members, own)
            },
        ),
    ]


def _parameters(recipe: Recipe) -> str:
    """Format the fusion parameters that the recipe's rule uses."""
    fusion = recipe.fusion
    values = {
        "densities": f"δ {fusion.delta:g}",
        "alpha": f"α {fusion.alpha:g}",
        "beta": f"β {fusion.beta:g}",
    }
    if fusion.densities == "static":
        del values["densities"]
    return ", ".join(text for key, text in values.items() if key in fusion.rule.takes)
