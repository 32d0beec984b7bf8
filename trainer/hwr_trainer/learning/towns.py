"""Cuts the town out of a reviewed envelope or line, so that it becomes a sample of its class."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.decision.reader import Query
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.members import LexiconMember
from hwr_runtime.fields.sightings import SURE, Towns
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.review.items import Subject
from hwr_trainer.datasets import Sample
from hwr_trainer.learning.lessons import Lesson

_MARGIN = 12  # pixels of paper, so that the sample does not look clipped
# In nats: some member must come this near to the name, and nearer by so much than anywhere else.
_NEAR, _CLEARLY = 9.0, 1.0


def reads_samples(loaded: LoadedModel, subject: Subject) -> bool:
    """Whether a subject's names are also compared with their classes' samples."""
    if subject.kind not in ("address", "name"):
        return False
    return any(isinstance(each, LexiconMember) for each in _ensemble(loaded, subject).others)


def town_samples(loaded: LoadedModel, lessons: Sequence[Lesson]) -> Iterator[Sample]:
    """Yield the crop of each lesson's name, where it is clear which writing that is."""
    for lesson in lessons:
        subject, label = lesson.item.subject, lesson.sample.label
        is_whole = lesson.is_a_name and lesson.item.result.reason != "clipped"
        if is_whole and label in loaded.indices and reads_samples(loaded, subject):
            with suppress(LineTooLong):
                if writing := _where_written(loaded, lesson):
                    crop = np.pad(Writing(writing.ink).grey, _MARGIN, constant_values=255)
                    yield Sample(crop, label, origin=lesson.sample.name)


def _where_written(loaded: LoadedModel, lesson: Lesson) -> Writing | None:
    subject, query = lesson.item.subject, Query(thorough=True)
    reader = loaded.reader(subject.field, bool(subject.pair))
    (located,) = reader.locate([lesson.sample.load()])
    if isinstance(located, Verdict):
        return None
    (scored,) = reader.consult(reader.score([located], query), query)
    towns: Towns = scored.pair[0] if subject.pair else scored
    name = towns.names.named(lesson.sample.label).label
    writings = [writing for place, _ in towns.consulted if (writing := place.writing)]
    first = _ensemble(loaded, subject).first  # samples serve the word network, which is for Arabic
    writings = [each for each in writings if not first.emissions(each).is_latin]
    found = [scores for _, scores in _ensemble(loaded, subject).fused(writings, [name])]
    distances = [np.nanmin(each.distances[:, each.values == name]) for each in found]
    if (
        not found
        or min(distances) > _NEAR
        or np.diff(sorted(distances)[:2]).min(initial=_CLEARLY) < _CLEARLY
    ):
        return None
    best = found[place := int(np.argmin(distances))]
    # A reviewer may go by the postcode where another town is plainly written.
    is_another = best.fused[:-1][best.values[:-1] != name].max(initial=0) >= SURE
    return None if is_another and lesson.item.result.reason == "mismatch" else writings[place]


def _ensemble(loaded: LoadedModel, subject: Subject) -> Ensemble:
    return loaded.field(subject.field or subject.pair[0]).ensemble
