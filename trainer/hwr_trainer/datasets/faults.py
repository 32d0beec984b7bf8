"""Collects unusable rows and images, so that all of them are reported at once."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from hwr_trainer.errors import DataError


class Faults:
    """The problems found in the input so far, as one message each."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, fault: object) -> None:
        self.lines.append(str(fault))

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Catch a DataError from the block, and record it instead of raising it."""
        try:
            yield
        except DataError as error:
            self.add(error)


@contextmanager
def gathering(outer: Faults | None = None, *, skip: bool = False) -> Iterator[Faults]:
    """Collect faults in a block, and raise them at its end as one DataError.

    With `skip` they are logged as warnings instead. If `outer` is given, the faults are added to
    it, and reporting them is left to its owner.
    """
    yield (faults := outer or Faults())
    if outer is None:
        lines = sorted(faults.lines, key=_place)
        if lines and not skip:
            raise DataError("\n".join(lines))
        for line in lines:
            logging.getLogger("hwr").warning("%s; left out", line)


def _place(fault: str) -> tuple[str, int]:
    """Return the file and line number that a message starts with, for sorting."""
    found = re.match(r"(.*?):(\d+): ", fault)
    return (found[1], int(found[2])) if found else ("", 0)
