"""Counts what a following recogniser reads, and leaves the counts for the device's agent.

Counts are cumulative for one run, which is one process reading with one model. So a file may be
reported twice, or deleted once it is reported, and nothing is counted twice.
"""

import logging
import os
import secrets
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from hwr_runtime._internal.files import PARTIAL_SUFFIX, move
from hwr_runtime._internal.schema import require, to_json
from hwr_runtime.errors import reason
from hwr_runtime.results import Result

COUNTS = "counts"
"""The folder beside `current.hwr`. The agent makes it, and without it nothing is written."""
_FIRST_PAUSE, _LONGEST_PAUSE = 1.0, 30.0  # seconds between writes, which wear out flash

_log = logging.getLogger("hwr")


@dataclass(frozen=True, kw_only=True)
class Counts:
    """How many images one run has been given, and how many it accepted or could not open."""

    format: int = 1
    run: str
    model: str
    read: int = 0
    accepted: int = 0
    errors: int = 0

    def __post_init__(self) -> None:
        for key, name in (("run", self.run), ("model", self.model)):
            require(name.isascii() and name.isalnum() and len(name) <= 32, key, name, "an id")
        fits = min(self.accepted, self.errors) >= 0 and self.accepted + self.errors <= self.read
        require(fits and self.read < 2**40, "read", self.read, "at least accepted and errors")


class Counter:
    """Adds up results in memory. Only `save` touches the disk, and it never raises."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._has_warned = folder, False
        self._start()

    def _start(self) -> None:
        self._lock, self._process = threading.Lock(), os.getpid()
        self._runs: dict[str, Counts] = {}
        self._unsaved: dict[str, Counts] = {}
        self._due, self._pause = 0.0, _FIRST_PAUSE

    def add(self, model: str, results: Iterable[Result] = ()) -> None:
        """Count results. With none, it still records that the model is in use."""
        self._leave_parents_runs()
        with self._lock:
            own = self._runs.get(model) or Counts(run=secrets.token_hex(8), model=model)
            for result in results:
                own = replace(
                    own,
                    read=own.read + 1,
                    accepted=own.accepted + result.accepted,
                    errors=own.errors + bool(result.error),
                )
            self._runs[model] = own
            self._unsaved.pop(model, None)  # so that the model used last is written last
            self._unsaved[model] = own

    def save_if_due(self) -> None:
        if self._unsaved and time.monotonic() >= self._due:
            self.save()
            self._due = time.monotonic() + self._pause
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)

    def save(self) -> None:
        self._leave_parents_runs()
        with self._lock:
            unsaved, self._unsaved = self._unsaved, {}
        try:
            for counts in unsaved.values() if self._folder.is_dir() else ():
                _write(self._folder / f"{counts.run}.json", to_json(counts))
        except OSError as error:
            if not self._has_warned:
                _log.warning("%s: %s; the read rate is not reported", self._folder, reason(error))
            self._has_warned = True

    def _leave_parents_runs(self) -> None:
        if self._process != os.getpid():  # after a fork
            self._start()


def _write(path: Path, data: bytes) -> None:
    """Replace a file without syncing it: a power cut may cost a few counts, and nothing else."""
    partial = path.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
    try:
        with partial.open("xb") as file:
            file.write(data)
        with suppress(OSError):  # the agent may be another user
            partial.chmod(0o644)
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)
