"""A labelled image."""

import os
from dataclasses import dataclass, field

from hwr_runtime.arrays import Grey
from hwr_runtime.errors import ImageError
from hwr_runtime.images import ImageLike, load_image
from hwr_runtime.labels import normalise_label
from hwr_trainer.errors import DataError
from hwr_trainer.script import TATWEEL


@dataclass(frozen=True, eq=False)
class Sample:
    image: ImageLike
    label: str
    writer: str = ""
    origin: str = ""
    """Where it is listed, such as `train.csv:12`, for messages."""
    code: str | None = field(default=None, kw_only=True)
    """The user's own for the label, such as a postcode."""
    style: str = field(default="", kw_only=True)
    """Its script style, such as Naskh, for recipes that recognise the style first."""
    joins: tuple[bool, bool] = field(init=False, repr=False)
    """Whether the label began or ended with a tatweel, which normalising it removes."""

    def __post_init__(self) -> None:
        if any("\ud800" <= char <= "\udfff" for char in self.label):
            raise DataError(f"{self.name}: the label, or its folder's name, is not valid UTF-8")
        joins = self.label.strip().startswith(TATWEEL), self.label.strip().endswith(TATWEEL)
        object.__setattr__(self, "joins", joins)
        object.__setattr__(self, "label", normalise_label(self.label))
        if not self.label:
            raise DataError(f"{self.name}: label is empty")

    @property
    def name(self) -> str:
        is_file = isinstance(self.image, str | os.PathLike)
        return self.origin or (str(self.image) if is_file else f"a sample of {self.label!r}")

    def load(self) -> Grey:
        try:
            return load_image(self.image)
        except ImageError as error:
            raise ImageError(f"{self.origin}: {error}" if self.origin else str(error)) from error
