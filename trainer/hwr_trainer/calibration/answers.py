"""Reads labelled scans of a field or a document, and keeps what a confidence is fitted to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.decision.reader import Query, Reader
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address import AddressReader
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.documents.spec import SIDE_FEATURES
from hwr_runtime.errors import LabelError
from hwr_runtime.text.codes import digits_of
from hwr_trainer.calibration.altered import altered_cheques, altered_envelopes
from hwr_trainer.calibration.outcomes import Outcomes
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.marking import FormReader, ValueMarker
from hwr_trainer.parallel.workers import with_progress

Origin: TypeAlias = Literal["sound", "altered", "simulated"]
"""A scan as it is; a page that must not be accepted; an alteration of a sound page."""


class _Answer(NamedTuple):
    features: list[float]
    is_right: bool
    legibility: float
    weight: float
    origin: Origin


@dataclass
class Answers:
    """The answers that a threshold could accept, since nothing objects to them."""

    features: Sequence[str]
    rows: list[_Answer] = field(default_factory=list)
    pages: dict[Origin, float] = field(default_factory=dict)
    """The weight of all the scans of each origin, with or without an answer."""
    sides: dict[str, "Answers"] = field(default_factory=dict)
    """Of an address: the answers for each of its further calibrations, by its key."""

    def add(self, verdict: Verdict, is_right: bool, weight: float, origin: Origin) -> None:
        """A document that rests on one field alone has that field's features, and is left out."""
        if not verdict.objection and tuple(verdict.features) == tuple(self.features):
            values = list(verdict.features.values())
            self.rows.append(_Answer(values, is_right, verdict.legibility, weight, origin))

    def count(self, origin: Origin, weight: float) -> None:
        self.pages[origin] = self.pages.get(origin, 0) + weight

    @property
    def outcomes(self) -> Outcomes:
        """Their `kind` is their origin."""
        features, right, legibility, weight, origin = (
            np.array([row[column] for row in self.rows], kind)
            for column, kind in enumerate((float, bool, float, float, object))
        )
        features = features.reshape(len(self.rows), len(self.features))
        is_sound: Array = origin == "sound"
        return Outcomes(features, right, legibility, weight, 0 * weight, origin, is_sound)

    def in_a_stream(self, altered_share: float | None) -> Outcomes:
        """Weigh the altered pages up or down to their share of a real stream.

        With no share, the scans are a fair sample of the stream as they are.
        """
        found, weight = self.outcomes, self.outcomes.weight
        origins = [x for x in self.pages if x != "sound"]
        for origin in origins:
            if altered_share is None:
                factor = float(origin == "altered")
            else:
                wanted = altered_share / (1 - altered_share) * self.pages.get("sound", 0)
                factor = wanted / len(origins) / self.pages[origin]
            weight[found.kind == origin] *= factor
        return replace(found, weight=weight)


def read_answers(
    reader: FormReader,
    samples: Sequence[Sample],
    faults: Faults | None = None,
    weights: Sequence[float] | None = None,
) -> Answers:
    """Read the samples as a device would. `weights` say how many images each stands for."""
    is_page, marker = isinstance(reader, DocumentReader), ValueMarker(reader)
    answers = Answers(
        reader.features if isinstance(reader, DocumentReader) else reader.field.features
    )
    if isinstance(reader, AddressReader) and reader.document.region_confidence:
        answers.sides = {key: Answers(features) for key, features in SIDE_FEATURES.items()}
    weighted = list(zip(samples, weights or [1.0] * len(samples), strict=True))
    for sample, weight in with_progress(weighted, len(weighted), "Reading"):
        origin: Origin = "altered" if is_page and not marker.has_value(sample) else "sound"
        is_cheque = isinstance(reader, ChequeReader)
        truth = marker.value_of(sample) if is_cheque else marker.postcode(sample)
        try:
            (verdict, _), *simulated = _verdicts(reader, sample, truth)
        except (LabelError, LineTooLong) as error:
            if faults:
                faults.add(f"{sample.name}: {error}")
            continue
        is_right = bool(verdict.candidates) and marker.is_right(sample, verdict.candidates[0])
        answers.add(verdict, is_right, weight, origin)
        for side in answers.sides.values():  # each takes those that have its features
            if not verdict.caveat:  # a name with several codes is never accepted alone
                side.add(verdict, is_right, weight, origin)
            side.count(origin, weight)
            if verdict.region and origin == "sound" and (regions := marker.regions(sample)):
                side.add(verdict.region, verdict.region.label in regions, weight, origin)
        answers.count(origin, weight)
        if truth:
            answers.count("simulated", weight)
        for altered, chance in simulated:
            answers.add(altered, False, weight * chance, "simulated")
    return answers


def _verdicts(reader: Reader, sample: Sample, truth: str | None) -> Iterator[tuple[Verdict, float]]:
    """Yield a scan's verdict, and then those of any alterations, each with its chance.

    `truth` is a sound page's amount or postcode.
    """
    (located,) = reader.locate([sample.load()])
    if isinstance(located, Verdict):
        yield located, 1
        return
    has_slip = sample.expected and isinstance(reader, ChequeReader)
    query = Query(expected=reader.expectation(sample.expected or "") if has_slip else None)
    scored = reader.consult(reader.score([located], query), query)
    verdict = reader.judge(scored, query)[0]
    yield replace(verdict, objection="unexpected") if verdict.caveat == "unexpected" else verdict, 1
    if truth:  # fields that contradict each other always bring in all the members
        (page,) = reader.consult(scored, Query(thorough=True))
        if isinstance(reader, ChequeReader):
            yield from altered_cheques(reader, page.pair, truth, bool(has_slip))
        elif isinstance(reader, AddressReader):
            yield from altered_envelopes(reader, page.pair, digits_of(truth))
