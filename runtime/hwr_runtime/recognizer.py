"""`Recognizer`, the one class that a program on a device needs."""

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

        With `follow`, the file is watched: any valid bundle that replaces it is loaded in the
        background and used from then on. Otherwise the file is not read again.
        """
        return cls(Follower(Path(path)) if follow else load_scorer(Path(path)))

    def close(self) -> None:
        """Stop watching the bundle file. The loaded model can still be used."""
        if isinstance(self._source, Follower):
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
        """The user's code for each label that has one, such as a postcode."""
        return self._loaded.codes

    @property
    def model(self) -> str:
        """The id of the model in use."""
        return str(self._loaded.scorer.model.id)

    def recognize(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> Result:
        """Read a path, bytes, an array or a Pillow image, and return the `top` best candidates.

        `allowed` restricts this call to some labels. Raises ImageError if the image is unreadable
        or has several pages, and LabelError if `allowed` is empty or has an unknown label.
        """
        reader = PageReader(self._loaded, top, allowed)
        return next(reader.answers([load_image(image)]))

    def recognize_batch(
        self, images: Iterable[ImageLike], top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """Return a result for each image, faster than calling `recognize` on each.

        An unreadable image does not raise: its result has `error` set.
        """
        if is_one_image(images):
            raise TypeError("images must be a collection of images; use recognize for one")
        pages = (decoded(partial(load_image, image)) for image in images)
        return list(PageReader(self._loaded, top, allowed).answers(pages))

    def recognize_pages(
        self, image: ImageLike, top: int = 5, allowed: Iterable[str] | None = None
    ) -> list[Result]:
        """Return a result for each page of a file, such as a multi-page TIFF.

        An unreadable page or file does not raise: its result has `error` set.
        """
        return [result for _, result in PageReader(self._loaded, top, allowed).of_pages([image])]

    @property
    def _loaded(self) -> LoadedModel:
        return self._source.loaded if isinstance(self._source, Follower) else self._source
