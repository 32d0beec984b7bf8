"""Measures how each habit of writing is read, on crops that are composed from the test splits.

HWR_DATA=/path/to/data python benchmarks/habits.py HANDS [NAME...]

HANDS is the folder that fetch-hands.sh filled. habit_scans.py makes the crops.
"""

import argparse
import logging
import os
import tempfile
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import cv2

import composed
from cases import Corpus
from habit_scans import HABITS, Habits
from hwr_runtime import Recognizer
from hwr_trainer import Sample
from hwr_trainer.marking import NO_VALUE
from parts import Parts

FORM = Path(__file__).with_name("habits.toml").read_text(encoding="utf-8")


def tally(recognizer: Recognizer, field: str, samples: Iterable[Sample]) -> Counter[str]:
    """Count the scans that are right, accepted, and accepted though wrong."""
    counts = Counter(dict.fromkeys(["right", "accepted", "accepted and wrong"], 0))
    for sample in samples:
        result = recognizer.recognize(sample.image, field=field)
        is_right = sample.label != NO_VALUE and result.label in (sample.label, f"{sample.label}.00")
        counts["right"] += is_right
        counts["accepted"] += result.accepted
        counts["accepted and wrong"] += result.accepted and not is_right
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(HABITS)}")
    parser.add_argument("--count", type=int, default=200, help="of each (default: %(default)s)")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        habits = Habits(
            Parts(Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1), "test", a.hands)
        )
        recognizer = Recognizer.load(composed.bundle_of(Path(scratch, "form"), FORM))
        for name in a.names or HABITS:
            counts = tally(recognizer, HABITS[name].field, habits.samples(name, a.count))
            figures = (f"{key} {n} ({100 * n / a.count:.1f} %)" for key, n in counts.items())
            print(name, *figures, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
