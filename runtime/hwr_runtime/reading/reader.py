"""Turns pages into results. All recognition, of one image or of many, goes through here."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning import clean
from hwr_runtime.errors import ImageError, LabelError
from hwr_runtime.images import ImageLike, Page, pages_of
from hwr_runtime.reading.loading import LoadedModel
from hwr_runtime.results import Result
from hwr_runtime.text.labels import normalise_label

Image = TypeVar("Image", bound=ImageLike)
Decoded: TypeAlias = Grey | str
"""A page's pixels, or the message that says why it cannot be read."""

AT_ONCE = 32
"""Images that pass through each stage together. Every stage is short, and one image at a time
spends more on bringing its code and weights back into the processor's caches than on running it."""
_PIXELS_AT_ONCE = 8_000_000


def decoded(page: Page) -> Decoded:
    """Decode a page, or return the error message if that fails."""
    try:
        return page()
    except ImageError as error:
        return str(error)


class PageReader:
    """Recognises pages with one model, for one call's `top` and `allowed`."""

    def __init__(self, loaded: LoadedModel, top: int, allowed: Iterable[str] | None) -> None:
        if top < 1:
            raise ValueError(f"top must be at least 1, not {top}")
        self._scorer, self._top = loaded.scorer, top
        self._choices = None if allowed is None else _choices(loaded, allowed)

    def answers(self, pages: Iterable[Decoded]) -> Iterator[Result]:
        """Yield each page's result in order, holding only a few pages in memory at a time."""
        scorer = self._scorer
        for some in _in_groups(pages):
            inks = [
                None if isinstance(page, str) else clean(page, scorer.spec.cleaning)
                for page in some
            ]
            readings = scorer.read([x for x in inks if x is not None], self._top, self._choices)
            results = (scorer.judge.result(each, self._top, self._choices) for each in readings)
            for page, ink in zip(some, inks, strict=True):
                error = page if isinstance(page, str) else None
                yield Result(model=scorer.model.id, error=error) if ink is None else next(results)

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


def _numbered_pages(image: ImageLike) -> Iterator[tuple[int | None, Decoded]]:
    """Yield each page with its number from 1, or with None if the image has only one."""
    try:
        pages = pages_of(image)
    except ImageError as error:
        yield None, str(error)
        return
    for number, page in enumerate(pages, 1):
        yield number if len(pages) > 1 else None, decoded(page)


def _in_groups(pages: Iterable[Decoded]) -> Iterator[list[Decoded]]:
    group: list[Decoded] = []
    pixels = 0
    for page in pages:
        group.append(page)
        pixels += 0 if isinstance(page, str) else page.size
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
