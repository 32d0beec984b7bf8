"""Lets an interrupted enrolment resume: a line for each class whose objects are on disk."""

import logging
from contextlib import suppress
from dataclasses import dataclass

from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.errors import reason
from hwr_trainer.errors import ModelError
from hwr_trainer.store.model import ModelFolder, StoredClass


@dataclass(frozen=True)
class _Line:
    work: str
    """The digest of everything that the class depends on."""
    fitted: StoredClass


def say_if_resuming(folder: ModelFolder) -> None:
    if folder.journal.exists():
        logging.getLogger("hwr").info(
            "%s: resuming; what the last command finished is kept, if it still fits", folder.path
        )


class Journal:
    """Losing it, or any line of it, costs only time."""

    def __init__(self, folder: ModelFolder) -> None:
        self._folder, self._lines = folder, dict[str, StoredClass]()
        with suppress(OSError):
            for text in folder.journal.read_bytes().splitlines():
                with suppress(SchemaError):
                    line = parse_json(_Line, text)
                    self._lines[line.work] = line.fitted

    def find(self, work: str) -> StoredClass | None:
        with suppress(KeyError, ModelError):
            fitted = self._lines[work]
            for name in (fitted.tensors, fitted.scans):
                self._folder.read(name)
            return fitted
        return None

    def note(self, work: str, fitted: StoredClass) -> None:
        try:
            with self._folder.journal.open("ab") as file:
                file.write(
                    b"\n" + to_json(_Line(work, fitted), compact=True)
                )  # after a torn one too
        except OSError as error:
            raise ModelError(f"{self._folder.journal}: cannot write: {reason(error)}") from error
