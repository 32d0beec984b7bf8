"""The command line and the output of the benchmarks on composed pages."""

import argparse
import logging
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

import cv2

from cases import Corpus
from parts import Parts


def shares(counts: Mapping[str, int], pages: int) -> str:
    figures = [f"{name.strip()} {n} ({100 * n / pages:.1f} %)" for name, n in counts.items()]
    return " | ".join([f"{pages} pages", *figures])


def run_measures(description: str | None, measures: Mapping[str, Callable[[Parts], str]]) -> None:
    """Print a line for each measure that the command line names, on the test split's parts."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(measures)}")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        parts = Parts(Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1), "test", a.hands)
        for name in a.names or measures:
            print(name, measures[name](parts), sep=" | ", flush=True)
        counts = len(parts.figures), len(parts.towns), len(parts.lines), len(parts.digits)
        print("real parts: {} figures, {} words, {} lines, {} hands of digits".format(*counts))
