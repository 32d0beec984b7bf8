"""The labelled image that training and evaluation take as input."""

import os
from dataclasses import dataclass, field
from typing import IO, cast

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.errors import ImageError
from hwr_runtime.images import ImageLike, image_name, load_scan
from hwr_runtime.images.files import image_error_context, read_stream
from hwr_runtime.images.pixels import Scan
from hwr_runtime.text.script import TATWEEL
from hwr_trainer.datasets.names import checked_code, checked_label


@dataclass(frozen=True, eq=False)
class Sample:
    """An image with its label. The label is normalised, and an invalid one raises DataError."""

    image: ImageLike
    label: str
    writer: str = ""
    """Who wrote it. Cross-validation keeps each writer's samples in one fold."""
    origin: str = field(default="", kw_only=True)
    """Where it is listed, such as `train.csv:12`, for messages."""
    code: str | None = field(default=None, kw_only=True)
    """The user's identifier for the label, such as a postcode."""
    style: str = field(default="", kw_only=True)
    """Its script style, such as Naskh, for recipes that recognise the style first."""
    page: int | None = field(default=None, kw_only=True)
    """The page of a multi-page file, from 1. If None, each page of the file is a sample."""
    expected: str | None = field(default=None, kw_only=True)
    """For a cheque: the amount on its deposit slip."""
    _joins: tuple[bool, bool] = field(init=False, repr=False)
    """Whether the label began or ended with a tatweel, which normalising it removes."""

    def __post_init__(self) -> None:
        if hasattr(self.image, "read"):  # a sample is decoded more than once
            with image_error_context(image_name(self.image)):
                object.__setattr__(self, "image", read_stream(cast(IO[bytes], self.image)))
        joins = self.label.strip().startswith(TATWEEL), self.label.strip().endswith(TATWEEL)
        object.__setattr__(self, "_joins", joins)
        object.__setattr__(self, "label", checked_label(self.label, self.name))
        object.__setattr__(self, "code", checked_code(self.code, self.name))

    @property
    def name(self) -> str:
        """How messages refer to the sample: by its origin, else its file, else its label."""
        is_file = isinstance(self.image, str | os.PathLike)
        name = self.origin or (str(self.image) if is_file else f"a sample of {self.label!r}")
        return f"{name}: page {self.page}" if self.page else name

    def load(self) -> Grey:
        """Decode the image to greyscale. An ImageError names where the sample is listed."""
        return self.scan().grey

    def scan(self) -> Scan:
        """Decode the image, with its colours."""
        try:
            return load_scan(self.image, self.page)
        except ImageError as error:
            raise ImageError(f"{self.origin}: {error}" if self.origin else str(error)) from error
