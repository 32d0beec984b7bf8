"""What can be evaluated: a bundle's words, a field or its document, read as a device does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hwr_runtime import Result
from hwr_runtime._internal.schema import kind_of
from hwr_runtime.decision.reader import Query
from hwr_runtime.documents.address import AddressReader
from hwr_runtime.documents.cheque import ChequeReader
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.fields.kinds import TextField
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.pipeline.pages import decoded
from hwr_runtime.pipeline.pipeline import Pipeline, read
from hwr_runtime.words.reader import WordReader
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.evaluation import lines
from hwr_trainer.evaluation.answers import TOP, Answer, Marker
from hwr_trainer.evaluation.members import Opinions, members_table
from hwr_trainer.evaluation.report.content import Opinion, Section
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.marking import ValueMarker, altered_share_of
from hwr_trainer.marking.trials import fusion_trials
from hwr_trainer.parallel.workers import with_progress


class Subject(ABC):
    """Reads labelled images, marks the answers and describes them."""

    description: str
    scored_by = "label"

    def __init__(self, model: LoadedModel, field: str | None, document: bool = False) -> None:
        self._reader = Pipeline(model, TOP, None, field, document)

    @abstractmethod
    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        """An image that cannot be decoded gets a result with `error` set."""

    @abstractmethod
    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        """Return the report's sections."""

    def error_rates(self, answers: Sequence[Answer]) -> tuple[float | None, float] | None:
        """Return the letter error and the word error, if the images are lines of text."""
        return None

    def sorting(self, answers: Sequence[Answer]) -> dict[str, Any]:
        """Return the keys of an `Evaluation` that say how far envelopes were sorted."""
        return {}

    def _slip(self, sample: Sample) -> str | None:
        """Return a sample's expected amount, where that is an opinion on what is read."""
        return None

    def _read(self, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Result]]:
        pages = (replace(decoded(x.name, x.scan), expected=self._slip(x)) for x in samples)
        results = self._reader.answers(pages)
        return zip(with_progress(samples, len(samples), "Reading"), results, strict=True)


class WordSubject(Subject):
    def __init__(self, model: LoadedModel) -> None:
        super().__init__(model, None)
        self._scorer = scorer = model.words()
        self.description = f"{len(scorer.classes)} classes, fused by {scorer.spec.fusion.operator}"

    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        samples = under_labels(samples, self._scorer.classes)
        marker = Marker(samples, self._scorer.classes)
        self.scored_by = marker.scored_by
        return [marker.mark(sample, result) for sample, result in self._read(samples)]

    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        scorer = self._scorer
        marker = Marker([answer.sample for answer in answers], scorer.classes)

        def opinions(answer: Answer) -> list[Opinion]:
            (verdict,) = read(WordReader(scorer), [answer.sample.load()], Query(thorough=True))
            names = scorer.spec.member_names
            return [x for own in verdict.scores for x in marker.opinions(answer.sample, names, own)]

        return [*describe(answers, opinions), *self._members(answers, marker)]

    def _members(self, answers: Sequence[Answer], marker: Marker) -> list[Section]:
        spec, images = self._scorer.spec, []
        usable = [x.sample for x in answers if x.known and x.result.label and len(spec.members) > 1]
        for sample in with_progress(usable, len(usable), "Comparing members"):
            (verdict,) = read(WordReader(self._scorer), [sample.load()], Query(thorough=True))
            for scores in verdict.scores:
                right = np.array([marker.is_right(sample, index) for index in scores.values])
                images.append(
                    Opinions(scores.distances / spec.scales[:, None], scores.fused, right)
                )
        return [members_table("Members", spec.member_names, images)] if images else []


class FormSubject(Subject):
    """One field of the form, or its whole document."""

    def __init__(self, model: LoadedModel, field: str | None, document: bool) -> None:
        super().__init__(model, field, document)
        if field is None:
            self._marker, self._field = ValueMarker(pages := model.whole_pages()), None
            self.description = f"Documents of the kind {kind_of(pages.document)}"
        else:
            self._marker, self._field = ValueMarker(model.field(field)), model.field(field).field
            self.description = f"Field {field}, of the kind {kind_of(self._field)}"

    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        answers = []
        for sample, result in self._read(samples):
            hits = [self._marker.is_right(sample, each) for each in result.candidates]
            rank = hits.index(True) + 1 if any(hits) else None
            answers.append(Answer(sample, result, self._marker.has_value(sample), rank))
        return answers

    def sorting(self, answers: Sequence[Answer]) -> dict[str, Any]:
        known = [answer for answer in answers if answer.known]
        if not (known and isinstance(self._marker.reader, AddressReader)):
            return {}
        to_town = sum(x.result.accepted for x in known)
        partly = [x for x in known if x.result.region and not x.result.accepted]
        wrong = sum(x.result.region not in self._marker.regions(x.sample) for x in partly)
        return {
            "sorted_to_town": to_town / len(known),
            "sorted_to_region": len(partly) / len(known),
            "unsorted": (len(known) - to_town - len(partly)) / len(known),
            "region_wrong": wrong / len(partly) if partly else None,
        }

    def _slip(self, sample: Sample) -> str | None:
        return sample.expected if isinstance(self._marker.reader, ChequeReader) else None

    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        if isinstance(self._field, TextField):
            return [*lines.describe_lines(answers), *self._members(answers)]
        return [
            *describe(answers, None, altered_share_of(self._marker.reader)),
            *self._members(answers),
        ]

    def _members(self, answers: Sequence[Answer]) -> list[Section]:
        """Return a table for each field that has several members."""
        reader = self._marker.reader
        fields = reader.fields if isinstance(reader, DocumentReader) else {"": reader}
        if not any(each.field.members for each in fields.values()):
            return []
        samples = [each.sample for each in answers if not each.result.error]
        return [
            members_table(
                f"Members of {name}" if name else "Members",
                [member.name for member in fields[name].field.members or ()],
                [
                    Opinions(x.scores.distances[:, :-1], x.scores.fused[:-1], x.right[:-1])
                    for x in own
                ],
            )
            for name, own in fusion_trials(reader, samples).items()
        ]

    def error_rates(self, answers: Sequence[Answer]) -> tuple[float | None, float] | None:
        return lines.error_rates(answers) if isinstance(self._field, TextField) else None
