"""Measures a model on the lessons that were held back, and says whether another is worse."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from hwr_runtime.forms.loading import readers_of
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.pipeline.pages import decoded
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result
from hwr_runtime.review.items import Subject
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer.learning.lessons import Lesson
from hwr_trainer.marking import ValueMarker
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.store.model import Model, ModelFolder

_SLACK = 0.01  # of the images; any new class competes with the old, and lowers some confidences


@dataclass(frozen=True, kw_only=True)
class Figures:
    """Shares of the images that a site reads, estimated from those held back."""

    right: float
    accepted: float
    accepted_wrong: float
    """Of those accepted."""

    def shortfall(self, before: "Figures", max_error: float) -> str | None:
        """Say how this is worse than `before`, if it is.

        Errors may rise up to the rate asked for. Fewer may be accepted to lower too high a one.
        """
        is_safer = before.accepted_wrong > max(self.accepted_wrong, max_error)
        if self.accepted_wrong > max(before.accepted_wrong, max_error) + 1e-9:
            return "more of its accepted answers are wrong"
        if self.right < before.right - _SLACK:
            return "fewer images are read right"
        if self.accepted < before.accepted - _SLACK and not is_safer:
            return "fewer images are accepted"
        return None

    def __str__(self) -> str:
        right, accepted, wrong = (f"{100 * share:.1f} %" for share in vars(self).values())
        return f"{right} right, {accepted} accepted, {wrong} of those wrong"


def as_loaded(folder: ModelFolder, model: Model) -> LoadedModel:
    """Return a model as the runtime would load its bundle, but without the codes' tables."""
    classes = [each.entry() for each in model.classes]
    scorer, form = stored_scorer(folder, model) if classes else None, model.form
    fields, document = readers_of(form, classes, scorer, folder.read) if form else ({}, None)
    return LoadedModel(
        name=str(folder.path),
        id="",
        scorer=scorer,
        fields=fields,
        document=document,
        indices={entry.label: index for index, entry in enumerate(classes)},
        codes=MappingProxyType({}),
        all_codes=MappingProxyType({}),
    )


def figures_of(loaded: LoadedModel, subject: Subject, lessons: Sequence[Lesson]) -> Figures:
    reader = Pipeline(loaded, 1, None, subject.field, bool(subject.pair))
    results = [*reader.answers(decoded(each.sample.name, each.sample.scan) for each in lessons)]
    weights = np.array([each.weight for each in lessons])
    right = np.array([is_right(loaded, x, y) for x, y in zip(lessons, results, strict=True)])
    accepted = np.array([result.accepted for result in results])
    return Figures(
        right=float(weights @ right / weights.sum()),
        accepted=float(weights @ accepted / weights.sum()),
        accepted_wrong=float(weights @ (accepted & ~right) / max(weights @ accepted, 1e-9)),
    )


def is_right(loaded: LoadedModel, lesson: Lesson, result: Result) -> bool:
    subject = lesson.item.subject
    if not (lesson.is_legible and result.candidates):
        return False
    if subject.kind == "word":
        return on_paper(result.candidates[0].label) == on_paper(lesson.sample.label)
    reader = loaded.field(subject.field) if subject.field else loaded.whole_pages()
    return ValueMarker(reader).is_right(lesson.sample, result.candidates[0])
