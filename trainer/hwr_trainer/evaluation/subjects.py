"""What can be evaluated: a bundle's words, or one of its fields. Both read as a device does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from hwr_runtime import Result
from hwr_runtime._internal.schema import plain
from hwr_runtime.cleaning import clean
from hwr_runtime.fields.kinds import TextField
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.reading.reader import PageReader, decoded
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.evaluation import lines
from hwr_trainer.evaluation.answers import TOP, Answer, Marker
from hwr_trainer.evaluation.report.content import Opinion, Section
from hwr_trainer.evaluation.sections import describe
from hwr_trainer.parallel.workers import with_progress


class Subject(ABC):
    """Reads labelled images, marks the answers and describes them."""

    description: str
    scored_by = "label"

    def __init__(self, model: LoadedModel, field: str | None) -> None:
        self._reader = PageReader(model, TOP, None, field)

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
        results = self._reader.answers(decoded(sample.name, sample.load) for sample in samples)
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


class FieldSubject(Subject):
    def __init__(self, model: LoadedModel, name: str) -> None:
        super().__init__(model, name)
        self._field = model.field(name).field
        self.description = f"Field {name}, of the kind {plain(self._field)['kind']}"

    def answers(self, samples: Sequence[Sample]) -> list[Answer]:
        answers = []
        for sample, result in self._read(samples):
            wanted = self._field.value_of(sample.label)
            values = [self._field.value_of(each.label) for each in result.candidates]
            rank = values.index(wanted) + 1 if wanted and wanted in values else None
            answers.append(Answer(sample, result, wanted is not None, rank))
        return answers

    def sections(self, answers: Sequence[Answer]) -> list[Section]:
        if isinstance(self._field, TextField):
            return lines.describe_lines(answers)
        return describe(answers, None)

    def error_rates(self, answers: Sequence[Answer]) -> tuple[float | None, float] | None:
        return lines.error_rates(answers) if isinstance(self._field, TextField) else None
