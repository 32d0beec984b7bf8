"""Turns a queue's decisions into lessons: to learn from, or to hold back for judging the result."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import HwrError
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Item, Subject
from hwr_runtime.review.queue import Queue
from hwr_runtime.review.rates import weights_of
from hwr_runtime.text.codes import all_codes
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.formats.queues import sample_of
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.learning.record import key_of
from hwr_trainer.store.model import Model
from hwr_trainer.store.scans import scan_key

_HELD_BACK = 5  # one in so many
_ILLEGIBLE = "illegible"  # a stand-in, since a sample must have a label

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """One decided image."""

    item: Item
    sample: Sample
    key: str
    """The digest of its pixels."""
    weight: float
    """How many of the images that were read it stands for."""
    is_new: bool
    """Whether the model has yet to learn this decision."""
    is_held_back: bool = False

    @property
    def is_legible(self) -> bool:
        return bool(self.item.decision and self.item.decision.label)

    @property
    def is_a_sample(self) -> bool:
        """Whether it shows a whole word, which a class can be fitted to."""
        is_whole = self.item.result.reason not in ("blank", "clipped")
        return self.item.subject.kind == "word" and self.is_legible and is_whole

    @property
    def is_a_name(self) -> bool:
        """Whether its label belongs in the lexicon. An envelope's may be a bare postcode."""
        is_postcode = self.item.subject.kind == "address" and self.sample.label.isdigit()
        return self.is_legible and self.item.subject.reads_names and not is_postcode


def lessons_of(
    queue: Queue, model: Model, loaded: LoadedModel, learnt: Collection[str]
) -> list[Lesson]:
    """Return the decided items that this model can read, under the labels that it has for them."""
    items, lessons = queue.items(), []
    labels = {
        on_paper(x): each.label
        for each in model.classes[::-1]
        for x in (*each.spellings, each.label)
    }
    weights, others = weights_of(items), set[str]()
    for item in items:
        if not item.decision or not (png := queue.image(item.id)):
            continue
        if not _can_read(loaded, item.subject):
            others.add(str(item.subject))
            continue
        label = item.decision.label or _ILLEGIBLE
        if item.subject.reads_names and item.decision.label and label not in loaded.indices:
            label = labels.setdefault(on_paper(label), label)
        try:
            sample = sample_of(item, png, queue.folder, label)
            key, is_new = scan_key(sample.load()), key_of(item) not in learnt
            lessons.append(
                Lesson(item=item, sample=sample, key=key, weight=weights[item.id], is_new=is_new)
            )
        except HwrError as error:  # one reviewer's slip must not stop all learning
            _log.warning("%s; left out", error)
    if others:
        _log.warning(
            "%s: the model does not read %s; left out", queue.folder, ", ".join(sorted(others))
        )
    return lessons


def with_some_held_back(
    lessons: Sequence[Lesson], model: Model, seen: Collection[str]
) -> list[Lesson]:
    """Hold back the same images at every run, but none that is `seen`, nor a new name's first."""
    known, chosen = {each.label for each in model.classes}, []
    for lesson in lessons:
        is_first = lesson.is_a_name and lesson.sample.label not in known
        known |= {lesson.sample.label} if is_first else set()
        is_drawn = int(digest(lesson.key.encode())[:8], 16) % _HELD_BACK == 0
        chosen.append(
            replace(lesson, is_held_back=is_drawn and not is_first and lesson.key not in seen)
        )
    return chosen


def new_names(lessons: Sequence[Lesson], model: Model) -> list[Word]:
    """Return the names that the model lacks, and those that gain a code. None loses a code.

    A name that has no sample is left out if the recipe cannot enrol it from its spelling.
    """
    can_spell = model.recipe.encodes or model.recipe.synthesis.images
    sampled = {each.sample.label for each in lessons if each.is_a_sample}
    had = {each.label: all_codes(each) for each in model.classes}
    codes: dict[str, tuple[str, ...]] = {}
    for lesson in lessons:
        if lesson.is_new and lesson.is_a_name:
            label, code = lesson.sample.label, lesson.sample.code
            own = codes.get(label, had.get(label, ()))
            if not (can_spell or label in had or label in sampled):
                _log.warning(
                    "%s: this recipe needs a sample to enrol %r; left out",
                    lesson.sample.name,
                    label,
                )
            elif label not in had or (code and not own):
                codes[label] = own or ((code,) if code else ())
            elif code and code not in own:
                message = (
                    "%s: %r has not the code %s; if places share it, add it with all its codes"
                )
                _log.warning(message, lesson.sample.name, label, code)
    return [Word(label, codes=own) for label, own in codes.items()]


def without_relabelled(lessons: Sequence[Lesson], stored: Mapping[str, str]) -> list[Lesson]:
    """Leave out, with a warning, each image that is `stored` as a sample of another label."""
    kept = []
    for lesson in lessons:
        if (label := stored.get(lesson.key, lesson.sample.label)) == lesson.sample.label:
            kept.append(lesson)
        else:
            message = (
                "%s: is a sample of %r already; to correct that, remove that class and learn again"
            )
            _log.warning(message, lesson.sample.name, label)
    return kept


def _can_read(loaded: LoadedModel, subject: Subject) -> bool:
    if subject.kind == "word":
        return loaded.scorer is not None
    is_there = subject.field in loaded.fields if subject.field else loaded.document is not None
    return is_there and Subject.of(loaded, subject.field, not subject.field) == subject
