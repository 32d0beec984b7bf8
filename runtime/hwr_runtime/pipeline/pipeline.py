"""The whole way from a scan to a `Result`, for words, fields and documents alike.

    scan → locate → clean → members → fuse → cross-check → decide → Result

`read` takes scans through the stages of a `Reader`, and `decide` accepts or rejects each verdict.
`Pipeline` wraps those two for a caller: it decodes files in groups, and reads a rejected scan again
without its stamps or in other turns.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.deadlines import OutOfTime, check_time, until
from hwr_runtime.cleaning.colours import without_each_stamp
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.decision.reader import Query, Reader
from hwr_runtime.decision.verdict import Verdict, decide
from hwr_runtime.errors import FieldError, LabelError
from hwr_runtime.images import ImageLike
from hwr_runtime.images.pixels import Scan
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.pipeline.pages import AT_ONCE, Decoded, in_groups, numbered_pages, page_reference
from hwr_runtime.pipeline.sides import front_of
from hwr_runtime.pipeline.turning import TURNS, best_turn, in_given_image
from hwr_runtime.results import Result
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.words.lookalikes import with_hints

Image = TypeVar("Image", bound=ImageLike)


def read(reader: Reader, scans: Sequence[Grey], query: Query) -> list[Verdict]:
    """Return a verdict on each scan, as far as there is time for one. Raises LineTooLong."""
    try:
        located = reader.locate(scans)  # find the writing, and clean it
        writings = [each for each in located if not isinstance(each, Verdict)]
        scored = reader.score(writings, query)  # the cheap members propose values and score them
    except OutOfTime:
        return [Verdict(objection="timeout")] * len(scans)
    try:
        scored, is_late = reader.consult(scored, query), False  # if unsure, all members are fused
    except OutOfTime:
        is_late = True
    with until(math.inf):  # this is quick, and without it there would be no answer
        judged = reader.judge(scored, query)  # a document's fields check each other
    verdicts = (_timed_out(each) if is_late else each for each in judged)
    return [each if isinstance(each, Verdict) else next(verdicts) for each in located]


def _timed_out(verdict: Verdict) -> Verdict:
    fields = {name: _timed_out(own) for name, own in verdict.fields.items()}
    return replace(verdict, objection="timeout", fields=fields)


class Pipeline:
    """Recognises pages with one model, as words, a field or documents, for one call."""

    def __init__(
        self,
        loaded: LoadedModel,
        top: int,
        allowed: Iterable[str] | None,
        field: str | None,
        document: bool = False,
        rotate: bool = False,
        watcher: Callable[[Decoded, Result], None] | None = None,
        deadline: float | None = None,
    ) -> None:
        """Raises FieldError or LabelError if the model cannot do what is asked.

        `watcher` is shown each page that was read, with its result. `deadline` is the seconds
        that each page may take.
        """
        if top < 1:
            raise ValueError(f"top must be at least 1, not {top}")
        if deadline is not None and not deadline > 0:
            raise ValueError(f"deadline must be above 0 seconds, not {deadline}")
        self._deadline = math.inf if deadline is None else float(deadline)
        if (field is not None or document) and allowed is not None:
            raise LabelError("allowed: narrows the lexicon, and does not apply to a field")
        if field is not None and document:
            raise FieldError("an image is one field or a whole document, and not both")
        self._model, self._rotate, self._watcher = loaded.id, rotate, watcher
        is_retired = loaded.retired_document if document else field in loaded.retired_fields
        self._reader = None if is_retired else loaded.reader(field, document)
        subject = "the lexicon" if field is None else f"the field {field!r}"
        self._subject = "the document" if document else subject
        self._query = Query(top, None if allowed is None else _choices(loaded, allowed))

    def answers(self, pages: Iterable[Decoded]) -> Iterator[Result]:
        """Yield each page's result in order, holding only a few pages in memory at a time."""
        for page, result in self._read(pages):
            yield self._watched(page, result)

    def of_sides(self, sides: Sequence[Decoded]) -> tuple[int, Result]:
        """Read an item's front and back. Returns which is the front, and the item's result."""
        index, result = front_of([result for _, result in self._read(sides)])
        return index, self._watched(sides[index], result)

    def of_pages(
        self,
        images: Iterable[Image],
        reference: Callable[[Image], str | None] = lambda _: None,
        expected: Callable[[Image], str | None] = lambda _: None,
        duplex: bool = False,
    ) -> Iterator[tuple[Image, Result]]:
        """Yield (image, result) for every page of every image, or with `duplex` for every two.

        `reference` and `expected` give each image's.
        """
        waiting: deque[tuple[Image, int | None]] = deque()

        def pages(images: Iterable[Image]) -> Iterator[Decoded]:
            for image in images:
                slip = expected(image)
                for number, page in numbered_pages(image):
                    waiting.append((image, number))
                    own = page_reference(reference(image), number)
                    yield replace(page, reference=own, expected=slip)

        def items() -> Iterator[Result]:
            for own in (pages([image]) for image in images):
                while sides := list(islice(own, 2)):
                    front, result = self.of_sides(sides)
                    if len(sides) == 2:
                        del waiting[1 - front]
                    yield result

        for result in items() if duplex else self.answers(pages(images)):
            image, number = waiting.popleft()
            yield image, result if number is None else replace(result, page=number)

    def expectation(self, text: str | None) -> str | None:
        """Return the label of an expected amount. Raises LabelError if there can be none such."""
        return text if text is None or self._reader is None else self._reader.expectation(text)

    def _watched(self, page: Decoded, result: Result) -> Result:
        if self._watcher and not result.error:
            self._watcher(page, result)
        return result

    def _read(self, pages: Iterable[Decoded]) -> Iterator[tuple[Decoded, Result]]:
        if (reader := self._reader) is None:
            error = f"an update has removed {self._subject}"
            yield from ((page, Result(model=self._model, error=error)) for page in pages)
            return
        for group in in_groups(
            pages, 1 if reader.reads_pages or self._deadline < math.inf else AT_ONCE
        ):
            try:  # only a whole page has an expected amount
                query = replace(self._query, expected=self.expectation(group[0].expected))
            except LabelError as error:
                yield from (
                    (x, Result(model=self._model, error=f"{x.name}: {error}")) for x in group
                )
            else:
                with until(group[0].started + self._deadline):
                    results = [*_Reading(reader, query, self._model).of(group, self._rotate)]
                yield from zip(group, results, strict=True)


@dataclass(frozen=True)
class _Reading:
    """Reads some pages, and each that is rejected again without its stamps or in other turns."""

    reader: Reader
    query: Query
    model: str

    def of(self, pages: list[Decoded], rotate: bool) -> Iterator[Result]:
        results = iter(self._results([(page.name, page.scan.grey) for page in pages if page.scan]))
        for page in pages:
            if page.scan is None:
                yield Result(model=self.model, error=page.error)
                continue
            result = next(results)
            try:
                result = self._unstamped(page.name, page.scan, _in_time(result))
                result = self._in_any_turn(page.name, page.scan, result) if rotate else result
            except OutOfTime:
                result = replace(
                    result, accepted=False, confidence=0.0, reason="timeout", region=None
                )
            yield result

    def _results(self, scans: list[tuple[str, Grey]]) -> list[Result]:
        """Read scans just as they are. Each comes with its name, for messages."""
        try:
            verdicts = read(self.reader, [scan for _, scan in scans], self.query) if scans else []
        except LineTooLong as error:
            if len(scans) > 1:  # it is one scan's fault, and the others must still be read
                return [self._results([each])[0] for each in scans]
            verdicts = [Verdict(error=f"{scans[0][0]}: {error}")]
        return [decide(verdict, self.model) for verdict in verdicts]

    def _unstamped(self, name: str, scan: Scan, result: Result) -> Result:
        """Read a rejected colour scan again without each ink that may be a stamp's."""
        if result.accepted or scan.colour is None or not self.reader.removes_stamps:
            return result
        check_time()
        pages = without_each_stamp(scan.grey, scan.colour, self.reader.reads_pages)
        others = [*map(_in_time, self._results([(name, page) for page in pages]))]
        if len({each.label for each in others if each.accepted}) > 1:
            return result
        return max([result, *others], key=lambda each: (each.accepted, each.confidence))

    def _in_any_turn(self, name: str, scan: Scan, unturned: Result) -> Result:
        if (turn := self.reader.turn_by_blank(scan.grey)) is not None:
            return replace(unturned, rotation=90 * turn)
        if unturned.accepted and self.reader.is_cross_checked:
            return in_given_image(unturned, 0, scan.grey.shape)
        turned = [scan.turned(turn) for turn in TURNS[1:]]
        plain = map(_in_time, self._results([(name, each.grey) for each in turned]))
        results = [self._unstamped(name, *each) for each in zip(turned, plain, strict=True)]
        return best_turn([unturned, *results], scan.grey.shape, self.reader.value_of)


def _in_time(result: Result) -> Result:
    """Return a finished result. One that ran out of time cannot be compared with others."""
    if result.reason == "timeout":
        raise OutOfTime
    return result


def _choices(loaded: LoadedModel, allowed: Iterable[str]) -> Array:
    """Return the rising indices of the allowed labels. Raises LabelError.

    `allowed` may list most of the lexicon, so only labels that are not found as given are
    normalised. Labels that an update has removed are ignored.
    """
    labels = {allowed} if isinstance(allowed, str) else set(allowed)
    if not labels:
        raise LabelError("allowed: no label is given; pass None to allow all")
    others = labels.difference(loaded.indices)
    normalised = set(map(normalise_label, others)) - loaded.retired
    if unknown := sorted(normalised.difference(loaded.indices)):
        raise LabelError(f"allowed: not in the lexicon: {with_hints(unknown, loaded.indices)}")
    return np.sort(np.fromiter(map(loaded.indices.__getitem__, labels - others | normalised), int))
