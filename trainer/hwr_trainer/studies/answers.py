"""One run's test answers as a device would give them, for the report."""

import numpy as np

from hwr_runtime import Result
from hwr_trainer.calibration import calibrated_out_of_fold
from hwr_trainer.evaluation.answers import Answer
from hwr_trainer.evaluation.report.content import Opinion, Section
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.studies.experiment import Bench, Run


def describe_run(bench: Bench, run: Run) -> list[Section]:
    model = run.model
    if not run.recipe.is_closed:
        model = calibrated_out_of_fold(bench.folder, model, bench.jobs)
    recipe, rules = model.recipe, model.recipe.confidence
    scores, rows = run.scores(recipe), run.inked.cumsum() - 1
    ranks, answers = run.ranks(scores), []
    for image, scanned in enumerate(run.split.test):
        result, row = Result(), rows[image]
        if scanned.scan:
            best = int(scores[row].argmax())
            entry, distances = model.classes[best], run.test.distances[:, row, best]
            cues = recipe.cues(scores[row], best, distances, run.test.dm[:, best], entry.samples)
            margin = None
            if rules.spoilt:
                tolerance = bench.folder.read_tensors(entry.tensors)["tolerance"][0]
                margin = tolerance - run.features[rules.spoilt][row].max()
            confidence, accepted = recipe.judge(cues, entry.enrolled, margin)
            result = Result(label=entry.label, confidence=confidence, accepted=accepted)
        answers.append(Answer(scanned.sample, result, run.right[image].any(), int(ranks[image])))

    def opinions(answer: Answer) -> list[Opinion]:
        image, found = answers.index(answer), []
        for name, own in zip(recipe.member_names, run.test.distances[:, rows[image]], strict=True):
            if np.isnan(own).all():
                found.append(Opinion(name, None, False))
            else:
                choice = int(np.nanargmin(own))
                found.append(Opinion(name, model.classes[choice].label, run.right[image, choice]))
        return found

    return describe(answers, opinions)
