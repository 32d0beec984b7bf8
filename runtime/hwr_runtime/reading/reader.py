"""Turns pages into results. All recognition, of one image or of many, goes through here."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning import clean
from hwr_runtime.documents.reading import DocumentReader
from hwr_runtime.errors import FieldError, ImageError, LabelError
from hwr_runtime.fields.normalising import LineTooLong
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.images import ImageLike, Page, image_name, load_image, pages_of
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.results import Result
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.words.scoring import Scorer

Image = TypeVar("Image", bound=ImageLike)

AT_ONCE = 32
"""Images that pass through each stage together. Every stage is short, and one image at a time
spends more on bringing its code and weights back into the processor's caches than on running it."""
_PIXELS_AT_ONCE = 8_000_000


@dataclass(frozen=True)
class Decoded:
    """A page's pixels, or the message that says why it cannot be read."""

    name: str
    """What to call the page in a message."""
    pixels: Grey | None = None
    error: str | None = None


def decoded(name: str, page: Page) -> Decoded:
    try:
        return Decoded(name, page())
    except ImageError as error:
        return Decoded(name, error=str(error))


def decoded_image(image: ImageLike) -> Decoded:
    """Decode an image that should have one page."""
    try:
        return Decoded(image_name(image), load_image(image))
    except ImageError as error:
        return Decoded("", error=str(error))


class PageReader:
    """Recognises pages with one model, as words, a field or documents, for one call."""

    def __init__(
        self,
        loaded: LoadedModel,
        top: int,
        allowed: Iterable[str] | None,
        field: str | None,
        document: bool = False,
    ) -> None:
        """Raises FieldError or LabelError if the model cannot do what is asked."""
        if top < 1:
            raise ValueError(f"top must be at least 1, not {top}")
        if (field is not None or document) and allowed is not None:
            raise LabelError("allowed: narrows the lexicon, and does not apply to a field")
        if field is not None and document:
            raise FieldError("an image is one field or a whole document, and not both")
        self._model, self._top = loaded.id, top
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
        elif isinstance(self._reader, FieldReader | DocumentReader):
            yield from (self._one(self._reader, page) for page in pages)
        else:
            for some in _in_groups(pages):
                yield from self._words(self._reader, some)

    def of_pages(self, images: Iterable[Image]) -> Iterator[tuple[Image, Result]]:
        """Yield (image, result) for every page of every image."""
        waiting: deque[tuple[Image, int | None]] = deque()

        def pages() -> Iterator[Decoded]:
            for image in images:
                for number, page in _numbered_pages(image):
                    waiting.append((image, number))
                    yield page

        for result in self.answers(pages()):
            image, number = waiting.popleft()
            yield image, result if number is None else replace(result, page=number)

    def _words(self, scorer: Scorer, pages: list[Decoded]) -> Iterator[Result]:
        inks = [None if x.pixels is None else clean(x.pixels, scorer.spec.cleaning) for x in pages]
        readings = iter(scorer.read([x for x in inks if x is not None], self._top, self._choices))
        for page, ink in zip(pages, inks, strict=True):
            if ink is not None:
                yield scorer.judge.result(next(readings), self._top, self._choices)
            else:
                yield Result(
                    model=self._model, error=page.error, reason=None if page.error else "blank"
                )

    def _one(self, reader: FieldReader | DocumentReader, page: Decoded) -> Result:
        if page.pixels is None:
            return Result(model=self._model, error=page.error)
        try:
            return reader.result(page.pixels, self._top)
        except LineTooLong as error:
            return Result(model=self._model, error=f"{page.name}: {error}")


def _numbered_pages(image: ImageLike) -> Iterator[tuple[int | None, Decoded]]:
    """Yield each page with its number from 1, or with None if the image has only one."""
    try:
        name, pages = image_name(image), pages_of(image)
    except ImageError as error:
        yield None, Decoded("", error=str(error))
        return
    for number, page in enumerate(pages, 1):
        if len(pages) > 1:
            yield number, decoded(f"{name}: page {number}", page)
        else:
            yield None, decoded(name, page)


def _in_groups(pages: Iterable[Decoded]) -> Iterator[list[Decoded]]:
    group: list[Decoded] = []
    pixels = 0
    for page in pages:
        group.append(page)
        pixels += 0 if page.pixels is None else page.pixels.size
        if len(group) == AT_ONCE or pixels > _PIXELS_AT_ONCE:
            yield group
            group, pixels = [], 0
    if group:
        yield group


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
        raise LabelError(f"allowed: not in the lexicon: {', '.join(map(repr, unknown))}")
    return np.sort(np.fromiter(map(loaded.indices.__getitem__, labels - others | normalised), int))
