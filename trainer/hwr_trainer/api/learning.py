"""Improves a model folder with what people decided in a review queue."""

import logging
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_runtime.decision.calibration import Calibration
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Subject
from hwr_runtime.review.queue import Queue
from hwr_trainer.datasets import PathLike, Sample
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.errors import DataError
from hwr_trainer.extraction import scans_seen
from hwr_trainer.fitting.growing import grown
from hwr_trainer.learning import record
from hwr_trainer.learning.comparing import Figures, as_loaded, figures_of
from hwr_trainer.learning.lessons import (
    Lesson,
    lessons_of,
    new_names,
    with_some_held_back,
    without_relabelled,
)
from hwr_trainer.learning.recalibrating import recalibrated
from hwr_trainer.learning.towns import reads_samples, town_samples
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import unpack_scans

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How the old model and the new read the held-back images of words, a field or documents."""

    subject: str
    images: int
    before: Figures
    after: Figures
    worse: str | None
    """How the new model is worse, if it is."""


@dataclass(frozen=True, kw_only=True)
class Learnt:
    """What `learn` did, or would have done if the result had not been worse."""

    changed: bool = False
    decisions: int = 0
    """Those that the model had not learnt before."""
    samples: int = 0
    names: tuple[str, ...] = ()
    """The new classes."""
    recalibrated: tuple[str, ...] = ()
    comparisons: tuple[Comparison, ...] = ()

    @property
    def worse(self) -> str | None:
        return next((f"of {x.subject}, {x.worse}" for x in self.comparisons if x.worse), None)


def learn(model: PathLike, queue: PathLike, *, jobs: int = -1) -> Learnt:
    """Add a queue's corrections as samples and its new names as classes, and recalibrate.

    A fifth of the decisions is held back. If the new model reads those worse, nothing is changed.
    Decisions that the model has learnt already add nothing, and the queue is left as it is.
    """
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        old = as_loaded(folder, current)
        lessons = lessons_of(Queue(Path(queue)), current, old, record.learnt_by(folder))
        stored = {
            key: x.label for x in current.classes for key in unpack_scans(folder.read_scans(x))
        }
        lessons = without_relabelled(lessons, stored)
        if not any(each.is_new for each in lessons):
            return Learnt()
        lessons = with_some_held_back(
            lessons, current, {*stored, *scans_seen(folder, current.recipe)}
        )
        try:
            changed, learnt = _improved(folder, current, old, lessons, stored, jobs)
            if not learnt.worse:
                folder.commit(changed)
                record.remember(folder, (record.key_of(each.item) for each in lessons))
        finally:
            folder.discard_unused(folder.load())  # they hold people's scans
    return replace(learnt, changed=not learnt.worse and changed != current)


def _improved(
    folder: ModelFolder,
    current: Model,
    old: LoadedModel,
    lessons: Sequence[Lesson],
    stored: Collection[str],
    jobs: int,
) -> tuple[Model, Learnt]:
    """Return the new model, uncommitted. A recalibration is kept only where it is no worse."""
    taught = [each for each in lessons if not each.is_held_back]
    model = _enrolled(folder, current, taught, stored, jobs)
    # Envelopes are recalibrated as they were read before their own towns became samples.
    untaught = old if model is current else as_loaded(folder, model)
    towns = list(town_samples(untaught, [each for each in taught if each.is_new]))
    model = _grown(folder, model, towns, [], jobs)
    by_subject = defaultdict(list)
    for lesson in lessons:
        by_subject[lesson.item.subject].append(lesson)
    comparisons, refitted = [], []
    for subject, own in by_subject.items():
        held = [each for each in own if each.is_held_back]
        if not held:
            _log.warning("%s: too few decisions to hold any back, so nothing is compared", subject)
            continue
        before, new = figures_of(old, subject, held), as_loaded(folder, model)
        others = [each for each in own if not each.is_held_back]
        if reads_samples(new, subject):
            others = [each for each in others if each.is_new]
        reading = untaught if reads_samples(new, subject) else new
        calibrated = recalibrated(folder, model, reading, subject, others, jobs)
        for option in [model] if calibrated is model else [calibrated, model]:
            after = figures_of(new if option is model else as_loaded(folder, option), subject, held)
            if not (worse := after.shortfall(before, _max_error(current, subject))):
                refitted += [str(subject)] * (option is not model)
                model = option
                break
        comparisons.append(
            Comparison(
                subject=str(subject), images=len(held), before=before, after=after, worse=worse
            )
        )
    return model, Learnt(
        decisions=sum(each.is_new for each in lessons),
        samples=sum(x.samples for x in model.classes) - sum(x.samples for x in current.classes),
        names=tuple(each.label for each in model.classes if each.label not in old.indices),
        recalibrated=tuple(refitted),
        comparisons=tuple(comparisons),
    )


def _enrolled(
    folder: ModelFolder, model: Model, lessons: Sequence[Lesson], stored: Collection[str], jobs: int
) -> Model:
    taught = [
        each for each in lessons if each.is_new and each.is_a_sample and each.key not in stored
    ]
    samples = [replace(each.sample, code=None) for each in taught]
    return _grown(folder, model, samples, new_names(lessons, model), jobs)


def _grown(
    folder: ModelFolder, model: Model, samples: list[Sample], names: list[Word], jobs: int
) -> Model:
    try:
        return (
            grown(folder, model, samples, names, jobs=jobs, skip_bad=True)[0]
            if samples or names
            else model
        )
    except DataError as error:  # none of them was usable, which must not stop the recalibration
        _log.warning("%s", error)
        return model


def _max_error(model: Model, subject: Subject) -> float:
    if subject.kind == "word" or not model.form:
        return model.recipe.confidence.spelling.max_error
    own = model.form.fields[subject.field] if subject.field else model.form.document
    return (own.confidence if own and own.confidence else Calibration()).max_error
