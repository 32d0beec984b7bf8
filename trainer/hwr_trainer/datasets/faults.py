"""Unusable rows and images, gathered so that the user hears of all at once."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from hwr_trainer.errors import DataError


class Faults:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def add(self, fault: object) -> None:
        self.lines.append(str(fault))

    @contextmanager
    def noted(self) -> Iterator[None]:
        """A DataError ends the block, and is kept for later."""
        try:
            yield
        except DataError as error:
            self.add(error)


@contextmanager
def gathering(outer: Faults | None = None, *, skip: bool = False) -> Iterator[Faults]:
    """At its end the faults are one DataError, or with `skip` warnings. Within an `outer` one,
    that decides."""
    yield (faults := outer or Faults())
    if outer is None:
        lines = sorted(faults.lines, key=_place)
        if lines and not skip:
            raise DataError("\n".join(lines))
        for line in lines:
            logging.getLogger("hwr").warning("%s; left out", line)


def _place(fault: str) -> tuple[str, int]:
    found = re.match(r"(.*?):(\d+): ", fault)
    return (found[1], int(found[2])) if found else ("", 0)
