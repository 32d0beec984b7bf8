"""A labelled image."""

from dataclasses import dataclass

from hwr_runtime.arrays import Grey
from hwr_runtime.errors import ImageError
from hwr_runtime.images import ImageLike, load_image
from hwr_runtime.labels import normalise_label
from hwr_trainer.errors import DataError


@dataclass(frozen=True, eq=False)
class Sample:
    image: ImageLike
    label: str
    writer: str = ""
    origin: str = ""
    """Where it is listed, such as `train.csv:12`, for messages."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "label", normalise_label(self.label))
        if not self.label:
            raise DataError(f"{self.name}: label is empty")

    @property
    def name(self) -> str:
        return self.origin or (str(self.image) if hasattr(self.image, "__fspath__") else "sample")

    def load(self) -> Grey:
        try:
            return load_image(self.image)
        except ImageError as error:
            raise ImageError(f"{self.origin}: {error}" if self.origin else str(error)) from error
