"""The one class that a device's program uses."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Self

from hwr_runtime.images import ImageLike, is_one_image, load_image
from hwr_runtime.reading.following import Follower
from hwr_runtime.reading.loading import LoadedModel, load_scorer
from hwr_runtime.reading.reader import PageReader, decoded
from hwr_runtime.results import Result
from hwr_runtime.words.scoring import Scorer


class Recognizer:
    """Reads one cropped word or name at a time. Get one from `load`; threads may share it."""

    def __init__(self, source: Scorer | Follower) -> None:
        if not isinstance(source, Scorer | Follower):
            raise TypeError("use Recognizer.load(path)")
        self._source = LoadedModel.of(source) if isinstance(source, Scorer) else source

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, follow: bool = False) -> Self:
        """Read and verify a bundle. Raises BundleError.

        With `follow`, whatever whole bundle takes the file's place is loaded in the background and
        used from then on. Otherwise the file is not used again.
        """
        return cls(Follower(Path(path)) if follow else load_scorer(Path(path)))

    def close(self) -> None:
        """Stop following. The model in hand goes on reading."""
        if isinstance(self._source, Follower):
            self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def labels(self) -> tuple[str, ...]:
        """The lexicon."""
        return tuple(self._loaded.indices)

    @property
    def codes(self) -> Mapping[str, str]:
        """By label, for the labels that have one."""
        return self._loaded.codes

    @property
    def model(self) -> str:
        """The id of the model in use."""
        return str(self._loaded.scorer.model.id)

    def recognize(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> Result:
        """Read a path, bytes, an array or a Pillow image, and give the `top` best candidates.

        `allowed` narrows this call to some labels. Raises ImageError, also for a file of several
        pages, or LabelError when `allowed` is empty or has a label outside the lexicon.
        """
        reader = PageReader(self._loaded, top, allowed)
        return next(reader.answers([load_image(image)]))

    def recognize_batch(
        self, images: Iterable[ImageLike], top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """As `recognize` for each, in less time. An unreadable image's result has `error` set."""
        if is_one_image(images):
            raise TypeError("images must be a collection of images; use recognize for one")
        pages = (decoded(partial(load_image, image)) for image in images)
        return list(PageReader(self._loaded, top, allowed).answers(pages))

    def recognize_pages(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """One result for each page. An unreadable page or file gives one with `error` set."""
        return [result for _, result in PageReader(self._loaded, top, allowed).of_pages([image])]

    @property
    def _loaded(self) -> LoadedModel:
        return self._source.loaded if isinstance(self._source, Follower) else self._source
