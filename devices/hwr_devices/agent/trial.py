"""Tries a staged bundle in a child process, so that one that crashes or hangs harms only that."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

import psutil

from hwr_devices.errors import ReleaseError, UpdateError
from hwr_devices.probing import run_probes
from hwr_runtime._internal.processes import end_with_parent
from hwr_runtime.bundle.reader import Bundle, open_bundle
from hwr_runtime.cli.console import size
from hwr_runtime.errors import BundleError, reason

_POLL = 0.02  # seconds between looks at the child's memory
# A page of a library that the disk cannot read gives SIGBUS, and the others come from a person.
_NOT_THE_RELEASES = ("SIGBUS", "SIGHUP", "SIGINT", "SIGTERM")


@dataclass(frozen=True)
class Limits:
    """What loading a release and running its probes may take."""

    seconds: float = 300
    memory: int | None = None
    """In bytes. None is half of the device's, since a reader holds two models as it changes."""


def try_bundle(path: Path, name: str, limits: Limits) -> None:
    """Load a bundle and run its probes.

    Raises ReleaseError if the release is at fault, and UpdateError if this device is.
    """
    # A fork shares the libraries that are loaded already, which a small device has no room to copy.
    can_fork = sys.platform == "linux" and hasattr(os, "fork")
    context = (
        multiprocessing.get_context("fork") if can_fork else multiprocessing.get_context("spawn")
    )
    answers, answer = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(path, name, answer), daemon=True)
    with answers, answer:
        child.start()
        try:
            with suppress(OSError):  # if memory runs out, Linux should end this and not the reader
                Path(f"/proc/{child.pid}/oom_score_adj").write_text("1000")
            _watch(child, [answers, child.sentinel], name, limits)
            failure = answers.recv() if answers.poll() else _death(child, name)
        finally:
            child.terminate()  # the child has no handler that could ignore this
            child.join()
    if failure:
        raise failure


def _watch(child: BaseProcess, ends: list, name: str, limits: Limits) -> None:
    """Wait for one of `ends` to be ready. Raises ReleaseError if the child passes a limit first."""
    end, most = (
        time.monotonic() + limits.seconds,
        limits.memory or psutil.virtual_memory().total // 2,
    )
    while not wait(ends, _POLL):
        if time.monotonic() > end:
            raise ReleaseError(f"{name}: takes over {limits.seconds:g} s to load and probe")
        with suppress(psutil.Error):
            if psutil.Process(child.pid).memory_info().rss > most:
                raise ReleaseError(f"{name}: takes over {size(most)} of memory to load and probe")


def _death(child: BaseProcess, name: str) -> UpdateError:
    child.join()
    cause = f"exit code {child.exitcode}"
    with suppress(ValueError):
        cause = signal.Signals(-(child.exitcode or 0)).name
    fault = UpdateError if cause in _NOT_THE_RELEASES else ReleaseError
    return fault(f"{name}: the process that loaded it was ended by {cause}")


def _run(path: Path, name: str, answer: Connection) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    failure: UpdateError | None = None
    try:
        end_with_parent()
        _probe(path, name)
    except UpdateError as error:
        failure = UpdateError(str(error))
    except BundleError as error:
        failure = ReleaseError(str(error))
    except OSError as error:
        failure = UpdateError(f"{name}: could not be tried: {reason(error)}")
    except Exception as error:
        failure = ReleaseError(f"{name}: does not load: {reason(error)}")
    answer.send(failure)


def _probe(path: Path, name: str) -> None:
    """Run the probes. Every part was verified as it was staged, so a bad read is the disk's."""

    def read(part: str) -> bytes:
        with _blaming_the_disk():
            return stored.read(part)

    with ExitStack() as stack:
        with _blaming_the_disk():
            stored = stack.enter_context(open_bundle(path))
        for part in stored.digests:
            read(part)
        run_probes(Bundle(name, dict.fromkeys(stored.digests, 0), read))  # sizes are checked


@contextmanager
def _blaming_the_disk() -> Iterator[None]:
    try:
        yield
    except BundleError as error:
        raise UpdateError(f"{error}; this device's disk may be failing") from error
