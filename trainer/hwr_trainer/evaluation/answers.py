"""A recogniser's answers to labelled images, and what counts as right."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from hwr_runtime import Result
from hwr_trainer.datasets import Sample


class Named(Protocol):
    @property
    def label(self) -> str | None: ...
    @property
    def code(self) -> str | None: ...


def scored_by_code(samples: Sequence[Sample], classes: Sequence[Named]) -> bool:
    """When every image has a code and the classes have too, as with IFN/ENIT's postcodes."""
    return all(sample.code for sample in samples) and all(entry.code for entry in classes)


def identity(by_code: bool) -> Callable[[Named], str | None]:
    """An answer is right when this is the same for it and for the sample."""
    return lambda named: named.code if by_code else named.label


@dataclass(frozen=True)
class Answer:
    sample: Sample
    result: Result
    known: bool
    """Whether some class of the lexicon would be right."""
    rank: int | None
    """The place of the first right candidate, from 1."""

    @property
    def right(self) -> bool:
        return self.rank == 1
