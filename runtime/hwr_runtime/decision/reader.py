"""The interface of a reader: the stages that take scans to verdicts."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.errors import LabelError

Located = TypeVar("Located")
Scored = TypeVar("Scored")


@dataclass(frozen=True)
class Query:
    """What a caller asks of a reader."""

    top: int = 1
    """The number of candidates."""
    allowed: Array | None = None
    """For words: the rising indices of the classes that may be answered."""
    thorough: bool = False
    """Whether to consult every member, however sure the cheap ones are."""
    expected: str | None = None
    """For a cheque: the amount on its deposit slip, as a label."""


class Reader(ABC, Generic[Located, Scored]):
    """Reads words, one field or whole documents. Threads may share it.

    Each stage takes a list and returns one as long. `pipeline.read` runs them in order.
    """

    reads_pages: ClassVar[bool] = False

    @abstractmethod
    def locate(self, scans: Sequence[Grey]) -> Sequence[Located | Verdict]:
        """Find and clean the writing. A scan with nothing to read gets its verdict at once."""

    @abstractmethod
    def score(self, located: Sequence[Located], query: Query) -> list[Scored]:
        """Have the cheap members propose values and score them."""

    @abstractmethod
    def consult(self, scored: Sequence[Scored], query: Query) -> list[Scored]:
        """Where the cheap members are unsure, add the costly ones and fuse them all."""

    @abstractmethod
    def judge(self, scored: Sequence[Scored], query: Query) -> list[Verdict]:
        """Check the best values, against each other on a document, and gather their evidence."""

    @property
    def removes_stamps(self) -> bool:
        """Whether a rejected colour scan is read again without its stamps."""
        return True

    @property
    def is_cross_checked(self) -> bool:
        """Whether every answer that it accepts has two fields that agree."""
        return False

    def turn_by_blank(self, scan: Grey) -> int | None:
        """Return the quarter turns anticlockwise that set a scan upright, if its print tells."""
        return None

    def expectation(self, text: str) -> str:
        """Return the label of an amount that a caller expects. Raises LabelError."""
        raise LabelError("expected: an amount can be expected only of a whole cheque")

    def value_of(self, label: str) -> str | None:
        """Return the value that some digits would have as a field, or None if they have none."""
        return None
