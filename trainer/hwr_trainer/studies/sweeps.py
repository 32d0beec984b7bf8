"""The sweep study: accuracy as one setting varies."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwr_trainer.errors import RecipeError
from hwr_trainer.evaluation.report.content import Plot, Section, Table, percent
from hwr_trainer.recipes import Recipe
from hwr_trainer.recipes.settings import Value, has_part, with_setting
from hwr_trainer.studies.experiment import Experiment, Run

_PAPERS_SWEEPS: dict[str, Sequence[Value]] = {
    "curvelet.columns": (2, 4, 6, 8),
    "fusion.delta": (0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1, 2, 5, 10),
    "dct.coefficients": (40, 50, 60, 80, 100, 400),
    "hog.cells": (3, 4, 6, 8, 10, 12),
    "hog.bins": (4, 6, 8, 9, 12, 18),
}
_FUZZY = ("choquet", "sugeno", "c-and", "s-and", "or")
_WITHOUT_REFIT = ("fusion.delta", "fusion.alpha", "fusion.beta")


def sweep(experiment: Experiment) -> list[Section]:
    """Measure the accuracy at each value of each swept setting, by default those of the papers."""
    recipe = experiment.recipe
    sweeps = experiment.sweeps or {
        key: values
        for key, values in _PAPERS_SWEEPS.items()
        if has_part(recipe, key) and (key != "fusion.delta" or recipe.fusion.operator in _FUZZY)
    }
    if not sweeps:
        raise RecipeError(
            f"{experiment.name}: has none of the settings that the papers vary; "
            "use --sweep PART.KEY=A,B"
        )
    for key, values in sweeps.items():  # report a bad value before hours of training
        for value in values:
            with_setting(recipe, key, value)
    base = experiment.run()
    # What the recipe searches for is settled once, so that one thing varies at a time. A fitted
    # closed recipe has lost the members that were not selected, so it cannot be the start.
    if not recipe.is_closed:
        recipe = replace(base.recipe, design=replace(recipe.design, search={}))
    sections = []
    for key, values in sweeps.items():
        rows = [
            _of_fusion(base, key, value)
            if key in _WITHOUT_REFIT
            else _of_run(experiment.run(with_setting(recipe, key, value)))
            for value in values
        ]
        sections += _sections(key, [*map(str, values)], rows)
    return sections


def _of_run(run: Run) -> dict[str, float]:
    """Return a run's accuracies: out of fold, fused, and of each member."""
    members = {
        name: float(np.mean(run.member_ranks(row) == 1))
        for row, name in enumerate(run.recipe.member_names)
    }
    return {"validation": run.validated(run.recipe), "fused": run.accuracy(run.recipe)} | members


def _of_fusion(run: Run, key: str, value: Value) -> dict[str, float]:
    """Return the accuracies at one value of a fusion parameter, which needs no refitting."""

    def varied(operator: str) -> Recipe:
        return with_setting(with_setting(run.recipe, "fusion.operator", operator), key, value)

    validation = run.validated(with_setting(run.recipe, key, value))
    return {"validation": validation} | {name: run.accuracy(varied(name)) for name in _FUZZY}


def _sections(key: str, values: list[str], rows: list[dict[str, float]]) -> list[Section]:
    names = list(dict.fromkeys(name for row in rows for name in row))
    table = np.array([[row.get(name, np.nan) for name in names] for row in rows])
    best = values[int(np.nan_to_num(table[:, 0]).argmax())]
    return [
        Table(
            f"Sweep of {key}",
            f"Top-1 %. Choose by the first column, which is the recipe out of fold on the training "
            f"samples: it is highest at {best}. The others are on the test images.",
            [key, *names],
            [[value, *map(percent, row)] for value, row in zip(values, table, strict=True)],
        ),
        Plot(
            f"Accuracy by {key}",
            "The table above.",
            key,
            "Top-1, %",
            {
                name: (values, (100 * own).tolist())
                for name, own in zip(names, table.T, strict=True)
            },
        ),
    ]
