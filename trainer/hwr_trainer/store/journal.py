"""A journal that lets an interrupted enrolment resume, with a line for each stored class."""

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
    """The cache key: a digest of everything that the fitted class depends on."""
    fitted: StoredClass


def say_if_resuming(folder: ModelFolder) -> None:
    """Log a notice if an interrupted command left a journal in the model folder."""
    if folder.journal.exists():
        logging.getLogger("hwr").info(
            "%s: resuming; classes that were finished are reused if their inputs are unchanged",
            folder.path,
        )


class Journal:
    """The classes fitted so far, by cache key. Losing the file or any line costs only time."""

    def __init__(self, folder: ModelFolder) -> None:
        self._folder, self._lines = folder, dict[str, StoredClass]()
        with suppress(OSError):
            for text in folder.journal.read_bytes().splitlines():
                with suppress(SchemaError):
                    line = parse_json(_Line, text)
                    self._lines[line.work] = line.fitted

    def find(self, key: str) -> StoredClass | None:
        """Return the class recorded under a cache key, or None if it or its files are unusable."""
        with suppress(KeyError, ModelError):
            fitted = self._lines[key]
            for name in fitted.objects():
                self._folder.read(name)
            return fitted
        return None

    def note(self, key: str, fitted: StoredClass) -> None:
        """Record a class whose files have been written, under its cache key."""
        try:
            with self._folder.journal.open("ab") as file:
                # The newline comes first, in case the last write was cut short.
                file.write(b"\n" + to_json(_Line(key, fitted), compact=True))
        except OSError as error:
            raise ModelError(f"{self._folder.journal}: cannot write: {reason(error)}") from error
