"""Runs the papers' experiments on any data. Tuning and selection see training samples only."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from hwr_trainer.datasets import Data, PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.evaluation.report.content import Report, Section
from hwr_trainer.evaluation.report.page import write_report
from hwr_trainer.extraction.assets import resolve_assets
from hwr_trainer.fitting.recipe_choice import chosen_recipe
from hwr_trainer.recipes.settings import Value
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.studies import characters, growth, pool, rules, sweeps
from hwr_trainer.studies.answers import describe_run
from hwr_trainer.studies.experiment import Experiment
from hwr_trainer.studies.splits import Split

STUDIES: dict[str, Callable[[Experiment], list[Section]]] = {
    "fusion": rules.compare_rules,
    "sweep": sweeps.sweep,
    "stability": growth.stability,
    "diversity": pool.diversity,
    "combinations": characters.combinations,
    "cascade": characters.cascade,
    "styles": characters.styles,
    "share": growth.training_share,
}


def study(
    name: str,
    data: Data,
    *,
    test: Data = (),
    recipe: PathLike = "default",
    settings: Mapping[str, Value] | None = None,
    sweep: Mapping[str, Sequence[Value]] | None = None,
    report: PathLike | None = None,
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
) -> Report:
    """Run the study of that name in STUDIES, and return its tables and plots.

    Without `test`, about a quarter of the writers are held out for testing. `sweep` gives the
    settings and values of the sweep study, and `report` is an HTML file to write.
    """
    if name not in STUDIES:
        raise RecipeError(f"{name}: no such study; the studies are: {', '.join(STUDIES)}")
    varied = list(sweep or ["fusion.delta"]) if name == "sweep" else []
    extraction = resolve_assets(chosen_recipe(recipe, settings or {}, varied=varied), str(recipe))
    split = Split.read(data, test, seed, jobs, skip_bad, extraction.recipe.cleaning)
    with tempfile.TemporaryDirectory(prefix="hwr-study-") as scratch:
        folder = ModelFolder(Path(scratch))
        for file in extraction.files.values():
            folder.write(file)
        experiment = Experiment(
            folder, extraction.recipe, str(recipe), split, sweep or {}, seed, jobs
        )
        sections = STUDIES[name](experiment)
        if report is not None and experiment.featured:
            sections += describe_run(experiment, experiment.featured)
    found = Report(f"Study of {name}: {Path(recipe).name}", split.summary(), sections)
    if report is not None:
        write_report(Path(report), found)
    return found
