"""The interface that one-class and closed-set members share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.words.members import MemberModel
from hwr_trainer.extraction import Features
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder


@dataclass(frozen=True)
class ClassData:
    """What one class is enrolled from."""

    samples: int
    real: Features
    """The features of each sample, followed by its distorted copies."""
    owners: Array
    """(images,) the sample that each of `real` comes from."""
    spellings: Sequence[str]
    synthetic: Sequence[Features]
    """The features of the synthetic images of each spelling."""
    typical: Features
    """The features of the samples without copies, or of the images that stand in for them."""
    has_stand_ins: bool
    """Whether the class has too little to hold a sample out, so that `typical` is of images that
    were made for the purpose and are not trained on."""


@dataclass(frozen=True)
class MemberShare:
    """One member's share of a class file."""

    tensors: Tensors
    gain: float
    held_out: Array
    """The distance to each of `ClassData.typical`, from a model that was not fitted to it."""


@dataclass(frozen=True)
class MemberTrainer(ABC):
    """Enrols a class for one member, and gives the numpy twin of that member's graph."""

    member: RecipeMember
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The recipe's assets by digest, of which enrolling may need a text encoder."""

    @property
    @abstractmethod
    def enrolment_sources(self) -> set[str]:
        """The features that `enrol` reads."""

    @abstractmethod
    def enrol(self, data: ClassData) -> MemberShare:
        """Fit whatever the member can learn from one class alone."""

    def from_text(self, symbols: Array) -> Tensors:
        """Return a row for each encoded text (texts, symbols), or none if it needs images."""
        return {}

    @abstractmethod
    def twin(self, folder: ModelFolder, model: Model) -> MemberModel:
        """Return a function that computes in numpy what the member's exported graph does."""
