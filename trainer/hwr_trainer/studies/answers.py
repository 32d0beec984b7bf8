"""Describes one run's test answers for the report, as `evaluate` describes a bundle's."""

from hwr_runtime import Result
from hwr_runtime.decision.verdict import decide
from hwr_trainer.evaluation.answers import TOP
from hwr_trainer.evaluation.report.content import Section
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.studies.experiment import Experiment, Run


def describe_run(experiment: Experiment, run: Run) -> list[Section]:
    """Calibrate the run's model as `fit` would, and judge its test images with it."""
    scheme = scheme_for(run.recipe, experiment.folder, experiment.jobs)
    judge = stored_scorer(experiment.folder, scheme.calibrate_out_of_fold(run.model)).judge
    inked = [each.sample for each in run.split.test if each.scan]
    readings = dict(zip(inked, run.test.readings(run.scores(run.recipe)), strict=True))
    results = {sample: decide(judge.verdict(reading, TOP)) for sample, reading in readings.items()}
    answers = [run.marker.mark(x.sample, results.get(x.sample, Result())) for x in run.split.test]
    members = run.recipe.member_names
    return describe(answers, lambda a: run.marker.opinions(a.sample, members, readings[a.sample]))
