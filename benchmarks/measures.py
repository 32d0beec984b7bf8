"""What the benchmarks of time and memory share."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Array


@dataclass(frozen=True)
class Cost:
    seconds: float
    processor: float
    """Seconds, with those of its workers."""
    peak: float
    """MB, of its largest process."""
    out: str


def command(name: str, *arguments: object) -> list[str]:
    """One that is installed beside this Python."""
    return [str(Path(sys.executable).with_name(name)), *map(str, arguments)]


def cost_of(arguments: list[str]) -> Cost:
    """Linux only."""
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
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def in_turns(works: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, Array]:
    """Each one's figure in each round. Taking turns shares out a machine's slow spells."""
    table = np.array([[work() for work in works.values()] for _ in range(rounds)])
    return dict(zip(works, table.T, strict=True))
