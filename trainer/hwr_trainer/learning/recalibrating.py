"""Refits a model's confidence to lessons, each weighed by the number of images that it stands for.

Where the lessons are too few to show the error rate, the calibration stays as it is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.images import encode_png
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Subject
from hwr_trainer.calibration.aim import Aim, trials_needed
from hwr_trainer.calibration.answers import read_answers
from hwr_trainer.calibration.fields import calibrated_form, calibration_of, learnt_scans
from hwr_trainer.calibration.fitting import MIN_TRIALS, refit
from hwr_trainer.calibration.outcomes import Outcomes, ScoredTrials, outcomes_of
from hwr_trainer.extraction import extract_scans, scans_seen
from hwr_trainer.learning.lessons import Lesson
from hwr_trainer.marking import NO_VALUE
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import scan_inks, unpack_scans
from hwr_trainer.validation.scans import run_trials
from hwr_trainer.validation.trials import UNKNOWN

_FEWEST_SAMPLED = 5  # without some accepted images, the rejected are no fair sample
_MOST = 3000  # of the latest lessons


def recalibrated(
    folder: ModelFolder,
    model: Model,
    loaded: LoadedModel,
    subject: Subject,
    lessons: Sequence[Lesson],
    jobs: int,
) -> Model:
    """Return the model with the confidence of one subject refitted, or else the model itself."""
    if sum(each.item.why == "sampled" for each in lessons) < _FEWEST_SAMPLED:
        return model
    if subject.kind == "word":
        return _of_words(folder, model, loaded, lessons[-_MOST:], jobs)
    return _of_form(model, loaded, subject, lessons[-_MOST:])


def _of_words(
    folder: ModelFolder, model: Model, loaded: LoadedModel, lessons: Sequence[Lesson], jobs: int
) -> Model:
    """A lesson that has become a sample is scored by the distance that enrolment held it out at."""
    if model.recipe.is_closed:  # such an ensemble calibrates itself as it is refitted
        return model
    adapted, scorer = scans_seen(folder, model.recipe), loaded.words()
    usable = [x for x in lessons if x.key not in adapted and x.item.result.reason != "clipped"]
    pngs = {each.key: encode_png(each.sample.load()) for each in usable}
    inked = scan_inks(pngs, model.recipe.cleaning).keys()
    usable = [each for each in usable if each.key in inked]
    if not usable:
        return model
    truth = np.array(
        [loaded.indices.get(x.sample.label, UNKNOWN) if x.is_legible else UNKNOWN for x in usable]
    )
    features = extract_scans(folder, model.recipe, [pngs[each.key] for each in usable], jobs)
    trials = run_trials(scorer, features, truth)
    for index in set(truth.tolist()) - {UNKNOWN}:
        stored = folder.read_scans(model.classes[index])
        rows = {key: row for row, key in enumerate(sorted(unpack_scans(stored)))}
        for image, place in np.argwhere(trials.right & (truth == index)[:, None]):
            if (row := rows.get(usable[image].key)) is not None:
                trials.distances[:, image, place] = stored["held_out"][row]
    weights = np.array([each.weight for each in usable])
    scored = ScoredTrials(trials, trials.scores(model.recipe), True, weights)
    outcomes = outcomes_of(scorer.judge, scored, stated_share=model.recipe.design.unknown_share)
    confidence, names = model.recipe.confidence, model.recipe.confidence_features
    changes: dict[str, Any] = {}
    for kind in KINDS:
        own = outcomes.where(outcomes.kind == kind)
        changes[kind] = _refitted(names, confidence.of(kind), own, f"words enrolled from {kind}")
    changed = replace(confidence, **changes)
    return model if changed == confidence else model.with_confidence(changed)


def _of_form(
    model: Model, loaded: LoadedModel, subject: Subject, lessons: Sequence[Lesson]
) -> Model:
    reader = loaded.field(subject.field) if subject.field else loaded.whole_pages()
    adapted, prior = learnt_scans(reader), calibration_of(reader)
    usable = [each for each in lessons if each.key not in adapted]
    samples = [x.sample if x.is_legible else replace(x.sample, label=NO_VALUE) for x in usable]
    answers = read_answers(reader, samples, weights=[each.weight for each in usable])
    if not _is_enough(answers.in_a_stream(None), prior):
        return model
    aim = Aim(prior.max_error)
    fitted = calibrated_form(reader, answers, aim, str(subject), is_fair_sample=True)
    return model.with_form_confidence(subject.field, fitted)


def _is_enough(outcomes: Outcomes, prior: Calibration) -> bool:
    stood_for = outcomes.weight[outcomes.inside].sum() if len(outcomes.right) else 0
    return bool(outcomes.right.sum() >= MIN_TRIALS and stood_for >= trials_needed(prior.max_error))


def _refitted(
    features: Sequence[str], prior: Calibration, outcomes: Outcomes, name: str
) -> Calibration:
    if not _is_enough(outcomes, prior):
        return prior
    return replace(refit(features, prior, outcomes, Aim(prior.max_error), name), basis="scans")
