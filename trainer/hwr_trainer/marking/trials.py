"""Marks what all of a field's members made of labelled scans, to fit or to report their fusion."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.decision.members import Scores
from hwr_runtime.decision.reader import Query
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.fields.kinds import NameField, TextField
from hwr_runtime.pipeline.pipeline import read
from hwr_trainer.datasets import Sample
from hwr_trainer.marking import FormReader, ValueMarker
from hwr_trainer.parallel.workers import with_progress


@dataclass(frozen=True)
class FieldTrial:
    """The members' opinions of one place, and which of its values are right."""

    scores: Scores
    right: Array
    """(values,) The last is for a right value that no member proposed."""
    has_rest: bool = True
    """Whether the fit counts that last value. It does not for a text, whose proposed lines share
    all the probability, nor for a name, where it means "no name" and no trial is an example."""


def trial_of(places: Iterable[Scores], is_right: Callable[[str], bool]) -> FieldTrial | None:
    """Mark the one of an image's places that is likeliest to hold its value, if there is any."""
    marked = [FieldTrial(x, np.array([*map(is_right, x.values[:-1]), False])) for x in places]
    best = max(marked, key=lambda each: each.scores.fused[each.right].sum(), default=None)
    if best and not best.right.any():
        best.right[-1] = True
    return best


def fusion_trials(reader: FormReader, samples: Sequence[Sample]) -> dict[str, list[FieldTrial]]:
    """Consult every member on the scans that have a value. A lone field's trials are under ""."""
    marker, trials = ValueMarker(reader), defaultdict[str, list[FieldTrial]](list)
    valued = [sample for sample in samples if marker.has_value(sample)]
    for sample in with_progress(valued, len(valued), "Comparing members"):
        try:
            (verdict,) = read(reader, [sample.load()], Query(thorough=True))
        except LineTooLong:  # `read_answers` reports it
            continue
        for name, is_right in marker.by_field(sample).items():
            if trial := trial_of(verdict.fields.get(name, verdict).scores, is_right):
                field = (
                    reader.fields[name] if isinstance(reader, DocumentReader) else reader
                ).field
                has_rest = not isinstance(field, TextField | NameField)
                trials[name].append(replace(trial, has_rest=has_rest))
    return trials
