"""Turns pages into results. All recognition, of one image or of many, goes through here."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning import cleaned_word
from hwr_runtime.cleaning.colours import without_each_stamp
from hwr_runtime.documents.reading import DocumentReader
from hwr_runtime.errors import FieldError, LabelError
from hwr_runtime.fields.normalising import LineTooLong
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.images import ImageLike
from hwr_runtime.images.pixels import Scan
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.reading.pages import Decoded, in_groups, numbered_pages
from hwr_runtime.reading.turning import TURNS, best_turn, in_given_image
from hwr_runtime.results import Result, clipped
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.words.lookalikes import with_hints
from hwr_runtime.words.scoring import Scorer

Image = TypeVar("Image", bound=ImageLike)


class PageReader:
    """Recognises pages with one model, as words, a field or documents, for one call."""

    def __init__(
        self,
        loaded: LoadedModel,
        top: int,
        allowed: Iterable[str] | None,
        field: str | None,
        document: bool = False,
        rotate: bool = False,
        watcher: Callable[[Scan, Result], None] | None = None,
    ) -> None:
        """Raises FieldError or LabelError if the model cannot do what is asked.

        `watcher` is shown each page that was read, with its result.
        """
        if top < 1:
            raise ValueError(f"top must be at least 1, not {top}")
        if (field is not None or document) and allowed is not None:
            raise LabelError("allowed: narrows the lexicon, and does not apply to a field")
        if field is not None and document:
            raise FieldError("an image is one field or a whole document, and not both")
        self._model, self._top, self._rotate, self._watcher = loaded.id, top, rotate, watcher
        self._reader: Scorer | FieldReader | DocumentReader | None = None
        self._subject = "the lexicon" if field is None else f"the field {field!r}"
        if document:
            self._subject = "the document"
            self._reader = None if loaded.retired_document else loaded.whole_pages()
        elif field not in loaded.retired_fields:
            self._reader = loaded.words() if field is None else loaded.field(field)
        self._choices = None if allowed is None else _choices(loaded, allowed)

    def answers(self, pages: Iterable[Decoded]) -> Iterator[Result]:
        """Yield each page's result in order, holding only a few pages in memory at a time."""
        if self._reader is None:
            error = f"an update has removed {self._subject}"
            yield from (Result(model=self._model, error=error) for _ in pages)
        else:
            are_words = isinstance(self._reader, Scorer)
            for group in in_groups(pages) if are_words else ([page] for page in pages):
                yield from self._group(group)

    def of_pages(self, images: Iterable[Image]) -> Iterator[tuple[Image, Result]]:
        """Yield (image, result) for every page of every image."""
        waiting: deque[tuple[Image, int | None]] = deque()

        def pages() -> Iterator[Decoded]:
            for image in images:
                for number, page in numbered_pages(image):
                    waiting.append((image, number))
                    yield page

        for result in self.answers(pages()):
            image, number = waiting.popleft()
            yield image, result if number is None else replace(result, page=number)

    def _group(self, pages: list[Decoded]) -> Iterator[Result]:
        scans = [page.scan for page in pages if page.scan]
        results = iter(self._read([scan.grey for scan in scans]))
        for page in pages:
            if page.scan is None:
                yield Result(model=self._model, error=page.error)
                continue
            result = self._unstamped(page.scan, next(results))
            result = self._in_any_turn(page.scan, result) if self._rotate else result
            if self._watcher and not result.error:
                self._watcher(page.scan, result)
            is_too_long = result.error and not isinstance(self._reader, Scorer)
            yield replace(result, error=f"{page.name}: {result.error}") if is_too_long else result

    def _read(self, pages: list[Grey]) -> list[Result]:
        """Read pages just as they are."""
        if isinstance(self._reader, Scorer):
            return self._words(self._reader, pages)
        assert self._reader is not None
        return [self._one(self._reader, page) for page in pages]

    def _words(self, scorer: Scorer, pages: list[Grey]) -> list[Result]:
        words = [cleaned_word(page, scorer.spec.cleaning) for page in pages]
        readings = iter(scorer.read([x.ink for x in words if x], self._top, self._choices))
        results = []
        for word in words:
            if word is None:
                results.append(Result(model=self._model, reason="blank"))
            else:
                result = scorer.judge.result(next(readings), self._top, self._choices)
                results.append(clipped(result) if word.is_clipped else result)
        return results

    def _one(self, reader: FieldReader | DocumentReader, page: Grey) -> Result:
        try:
            return reader.result(page, self._top)
        except LineTooLong as error:
            return Result(model=self._model, error=str(error))

    def _unstamped(self, scan: Scan, result: Result) -> Result:
        """Read a rejected colour scan again without each ink that may be a stamp's."""
        is_first_cleaning = isinstance(self._reader, Scorer) and self._reader.spec.cleaning == 1
        if result.accepted or scan.colour is None or is_first_cleaning:
            return result
        is_page = isinstance(self._reader, DocumentReader)
        pages = [*without_each_stamp(scan.grey, scan.colour, is_page)]
        others = self._read(pages) if pages else []
        if len({each.label for each in others if each.accepted}) > 1:
            return result
        return max([result, *others], key=lambda each: (each.accepted, each.confidence))

    def _in_any_turn(self, scan: Scan, unturned: Result) -> Result:
        if isinstance(self._reader, DocumentReader):
            if (turn := self._reader.turn_by_blank(scan.grey)) is not None:
                return replace(unturned, rotation=90 * turn)
            if unturned.accepted and not self._reader.document.alone:  # two fields agree
                return in_given_image(unturned, 0, scan.grey.shape)
        turned = [scan.turned(turn) for turn in TURNS[1:]]
        results = map(self._unstamped, turned, self._read([each.grey for each in turned]))
        field = self._reader.field if isinstance(self._reader, FieldReader) else None
        return best_turn([unturned, *results], scan.grey.shape, field)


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
