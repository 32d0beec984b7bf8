"""What can be evaluated: a bundle's words, a field or its document, read as a device does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from hwr_runtime import Result
from hwr_runtime._internal.schema import kind_of
from hwr_runtime.cleaning import clean
from hwr_runtime.fields.kinds import TextField
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.reading.pages import decoded
from hwr_runtime.reading.reader import PageReader
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.evaluation import lines
from hwr_trainer.evaluation.answers import TOP, Answer, Marker
from hwr_trainer.evaluation.report.content import Opinion, Section
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.forms.marking import ValueMarker
from hwr_trainer.parallel.workers import with_progress


class Subject(ABC):
    """Reads labelled images, marks the answers and describes them."""

    description: str
    scored_by = "label"

    def __init__(self, model: LoadedModel, field: str | None, document: bool = False) -> None:
        self._reader = PageReader(model, TOP, None, field, document)

    @abstractmethod
    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        """An image that cannot be decoded gets a result with `error` set."""

    @abstractmethod
    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        """Return the report's sections."""

    def error_rates(self, answers: Sequence[Answer]) -> tuple[float | None, float] | None:
        """Return the letter error and the word error, if the images are lines of text."""
        return None

    def _read(self, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Result]]:
        results = self._reader.answers(decoded(sample.name, sample.scan) for sample in samples)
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
            ink = clean(answer.sample.load(), scorer.spec.cleaning)
            assert ink is not None  # it has an answer
            (reading,) = scorer.read([ink], thorough=True)
            return marker.opinions(answer.sample, scorer.spec.member_names, reading)

        return describe(answers, opinions)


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

    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        if isinstance(self._field, TextField):
            return lines.describe_lines(answers)
        return describe(answers, None)

    def error_rates(self, answers: Sequence[Answer]) -> tuple[float | None, float] | None:
        return lines.error_rates(answers) if isinstance(self._field, TextField) else None
