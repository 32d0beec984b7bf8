"""Helpers that measure time and memory for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Array


@dataclass(frozen=True)
class Cost:
    """The time and memory that a command used, and its output."""

    seconds: float
    """Wall-clock time."""
    processor: float
    """CPU time in seconds, including that of its worker processes."""
    peak: float
    """The peak resident memory of its largest process, in MB. It is at least the caller's own."""
    out: str


def command(name: str, *arguments: object) -> list[str]:
    """Return the command line for a program that is installed beside this Python interpreter."""
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]


def cost_of(arguments: list[str]) -> Cost:
    """Run a command, and measure its time and memory. This works only on Linux."""
    start = time.perf_counter()
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, encoding="utf-8"
    ) as process:
        assert process.stdout
        out = process.stdout.read()
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, arguments)
    seconds = time.perf_counter() - start
    return Cost(seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e3, out)


def timed(work: Callable[[], object]) -> float:
    """Return how many seconds a call of `work` takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(works: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, Array]:
    """Run every measurement once in each round, and return its results (rounds,) by name.

    Interleaving them spreads a machine's slow periods over all the measurements.
    """
    table = np.array([[work() for work in works.values()] for _ in range(rounds)])
    return dict(zip(works, table.T, strict=True))


def ratio(rounds: Array) -> str:
    """Format the rounds' ratios as their median and range."""
    return f"{np.median(rounds):.2f} ({rounds.min():.2f} to {rounds.max():.2f})"


def tesseract(paths: list[str], mode: int) -> tuple[float, list[str]]:
    """Return the seconds that one Tesseract process takes for the files, and its texts.

    `mode` is its page segmentation mode: 7 for a line, and 8 for a word.
    """
    with tempfile.NamedTemporaryFile("w", suffix=".txt") as listing:
        print(*paths, sep="\n", file=listing, flush=True)
        options = [listing.name, "stdout", "-l", "ara", "--psm", str(mode)]
        cost = cost_of(["env", "OMP_THREAD_LIMIT=1", "tesseract", *options])
    return cost.seconds, [page.strip() for page in cost.out.split("\f")][: len(paths)]
