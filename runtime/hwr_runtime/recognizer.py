"""`Recognizer`, the one class that a program on a device needs."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from hwr_runtime.errors import FieldError, ImageError
from hwr_runtime.images import ImageLike, is_one_image
from hwr_runtime.pipeline.following import Follower
from hwr_runtime.pipeline.loading import LoadedModel, load_model
from hwr_runtime.pipeline.pages import Decoded, both_sides, decoded_image
from hwr_runtime.pipeline.pickling import Reference, remembered
from hwr_runtime.pipeline.pipeline import Pipeline
from hwr_runtime.results import Result


class Recognizer:
    """Reads a word, a field or a whole page. Get one from `load`; threads may share it.

    It can be pickled for another process, which then loads the same bundle's file for itself.
    """

    def __init__(
        self,
        source: LoadedModel | Follower | Reference,
        path: Path | None = None,
        queue: Path | None = None,
    ) -> None:
        if not isinstance(source, LoadedModel | Follower | Reference):
            raise TypeError("use Recognizer.load(path)")
        self._source, self._path = source, path
        self._keeper = None
        if queue:  # imported only now, since a small device's Python may have no SQLite
            from hwr_runtime.review.keeping import keeper_of

            self._keeper = keeper_of(queue)

    def __reduce__(self) -> tuple[type, tuple[Reference, None, Path | None]]:
        queue = self._keeper.folder if self._keeper else None
        if isinstance(self._source, Reference):
            return type(self), (self._source, None, queue)
        model = self._source.id if isinstance(self._source, LoadedModel) else None
        return type(self), (Reference(self._path or Path(self._loaded.name), model), None, queue)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        follow: bool = False,
        queue: str | os.PathLike[str] | None = None,
    ) -> Self:
        """Read and verify a bundle. Raises BundleError.

        With `follow`, the file is watched: any valid bundle that replaces it is loaded in the
        background and used from then on. In a device's home, counts of the results are also left
        for the agent to report. Without `follow`, the file is not read again.

        `queue` is a folder in which to keep rejected images, and some accepted ones, for review.
        """
        path = Path(path)
        source = Follower(path) if follow else remembered(load_model(path))
        return cls(source, path.absolute(), None if queue is None else Path(queue))

    def close(self) -> None:
        """Stop watching the bundle file, and finish writing the queue. It can still be used."""
        if self._keeper:
            self._keeper.flush()
        if not isinstance(self._source, LoadedModel):
            self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels of the lexicon."""
        return tuple(self._loaded.indices)

    @property
    def codes(self) -> Mapping[str, str]:
        """The user's code for each label that has exactly one, such as a postcode."""
        return self._loaded.codes

    @property
    def all_codes(self) -> Mapping[str, tuple[str, ...]]:
        """The codes of each label that has any, including the names that several places share."""
        return self._loaded.all_codes

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the form's fields, if the model has a form."""
        return tuple(self._loaded.fields)

    @property
    def model(self) -> str:
        """The id of the model in use."""
        return self._loaded.id

    def recognize(
        self,
        image: ImageLike,
        top: int = 5,
        allowed: Iterable[str] | None = None,
        *,
        field: str | None = None,
        rotate: bool = False,
        reference: str | None = None,
        deadline: float | None = None,
    ) -> Result:
        """Read a path, an open file, bytes, an array or a Pillow image, and return the `top` best.

        The image is a word or name of the lexicon, or with `field` that field of the model's form.
        `allowed` restricts a word to some labels, and `rotate` tries all four turns of the image.
        If the image goes into the queue, your `reference` for it goes too. After `deadline`
        seconds, the answer so far is returned, with the reason "timeout".
        Raises ImageError if the image is unreadable or has several pages, LabelError if `allowed`
        is empty or has an unknown label, and FieldError if the model has no such field.
        """
        reader = self._reader(loaded := self._loaded, top, allowed, field, False, rotate, deadline)
        return self._one(reader, image, reference, is_strict=field in loaded.fields)

    def recognize_document(
        self,
        image: ImageLike,
        top: int = 5,
        *,
        rotate: bool = False,
        reference: str | None = None,
        expected: str | None = None,
        duplex: bool = False,
        deadline: float | None = None,
    ) -> Result:
        """Read a whole page, such as a cheque or an envelope, as the document of the model's form.

        `expected` is a cheque's amount on its deposit slip, such as "4720.00". With `duplex`, the
        file may have two pages, the front and the back. Raises ImageError as `recognize` does,
        FieldError if the form has no document, and LabelError if `expected` is no amount.
        """
        reader = self._reader(loaded := self._loaded, top, None, None, True, rotate, deadline)
        expected, is_strict = reader.expectation(_as_text(expected)), loaded.document is not None
        if not duplex:
            return self._one(reader, image, reference, is_strict, expected)
        own = self._checked(reference)
        sides = [replace(x, reference=own, expected=expected) for x in both_sides(image)]
        (result,) = self._counted([reader.of_sides(sides)[1]])
        if result.error and is_strict:
            raise ImageError(result.error)
        return result

    def recognize_batch(
        self,
        images: Iterable[ImageLike],
        top: int = 5,
        allowed: Iterable[str] | None = None,
        *,
        field: str | None = None,
        document: bool = False,
        rotate: bool = False,
        references: Iterable[str | None] | None = None,
        expected: Iterable[str | None] | None = None,
        deadline: float | None = None,
    ) -> list[Result]:
        """Return a result for each image, faster than calling `recognize` on each.

        With `document`, each is a whole page. An unreadable image does not raise: its result has
        `error` set. Any `references` or `expected` amounts must be one for each image.
        """
        if is_one_image(images):
            raise TypeError("images must be a collection of images; use recognize for one")
        reader = self._reader(self._loaded, top, allowed, field, document, rotate, deadline)
        if expected is not None and not document:
            reader.expectation("")
        pages = _each_with(map(decoded_image, images), "references", references, self._checked)
        pages = _each_with(pages, "expected", expected, _as_text)
        return self._counted(list(reader.answers(pages)))

    def recognize_pages(
        self,
        image: ImageLike,
        top: int = 5,
        allowed: Iterable[str] | None = None,
        *,
        field: str | None = None,
        document: bool = False,
        rotate: bool = False,
        reference: str | None = None,
        duplex: bool = False,
        deadline: float | None = None,
    ) -> list[Result]:
        """Return a result for each page of a file, such as a multi-page TIFF, or with `duplex` for
        each front and its back.

        An unreadable page or file does not raise: its result has `error` set.
        """
        reader = self._reader(self._loaded, top, allowed, field, document, rotate, deadline)
        own = self._checked(reference)
        if duplex and not document:
            raise FieldError("duplex: only a whole document has a front and a back")
        results = reader.of_pages([image], lambda _: own, duplex=duplex)
        return self._counted([result for _, result in results])

    def _checked(self, reference: str | None) -> str | None:
        """Return a reference. Raises ValueError if there is a queue, and it could not keep this."""
        if self._keeper and reference is not None:
            from hwr_runtime.review.items import check_reference

            check_reference(reference)
        return reference

    def _reader(
        self,
        loaded: LoadedModel,
        top: int,
        allowed: Iterable[str] | None,
        field: str | None,
        document: bool,
        rotate: bool,
        deadline: float | None,
    ) -> Pipeline:
        watcher = self._keeper.watching(loaded, field, document) if self._keeper else None
        return Pipeline(loaded, top, allowed, field, document, rotate, watcher, deadline)

    def _one(
        self,
        reader: Pipeline,
        image: ImageLike,
        reference: str | None,
        is_strict: bool,
        expected: str | None = None,
    ) -> Result:
        """Read one image. With `is_strict`, an error in reading raises, as one in decoding does."""
        page = decoded_image(image, self._checked(reference), expected)
        (result,) = self._counted(list(reader.answers([page])))
        if page.error or (result.error and is_strict):
            raise ImageError(page.error or result.error)
        return result

    def _counted(self, results: list[Result]) -> list[Result]:
        source = self._source.source if isinstance(self._source, Reference) else self._source
        if isinstance(source, Follower) and results and results[0].model:
            source.counter.add(results[0].model, results)
        return results

    @property
    def _loaded(self) -> LoadedModel:
        return self._source if isinstance(self._source, LoadedModel) else self._source.loaded


def _as_text(amount: object) -> str | None:
    """A Decimal or a number serves as well as its text."""
    return None if amount is None else str(amount)


def _each_with(
    pages: Iterator[Decoded],
    argument: str,
    values: Iterable[str | None] | None,
    checked: Callable[[str | None], str | None],
) -> Iterator[Decoded]:
    """Give each page its own of the values of an `argument`, which is named after their key."""
    if isinstance(values, str):
        raise TypeError(f"{argument} must be a collection, with one for each image")
    if values is None:
        return pages
    own: list[dict[str, Any]] = [{argument.removesuffix("s"): checked(x)} for x in values]
    return (replace(page, **value) for page, value in zip(pages, own, strict=True))
