"""Measures how many lines of a page are found, at an intersection over union of 0.5.

HWR_DATA=/path/to/data python benchmarks/line_finding.py

It reports the real pages, and pages that are composed from the training lines, for tuning.
"""

import argparse
import csv
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from cases import Corpus
from hwr_runtime._internal.arrays import Grey
from hwr_runtime.images import load_image
from hwr_runtime.layout.lines import lines_of
from hwr_runtime.layout.pieces import Box
from hwr_runtime.layout.sheet import Sheet, sheet_of
from hwr_runtime.layout.stamps import without_stamps
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.pages.layout import base_line, cropped, put
from parts import Parts

Page = tuple[Grey, list[Box]]


def real_pages(data: Path) -> Iterator[Page]:
    boxes = defaultdict(list)
    with (data / "lines/pages.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            left, top, right, bottom = (int(row[x]) for x in ("left", "top", "right", "bottom"))
            boxes[row["page"]].append((left, top, right, bottom))
    return ((load_image(data / "lines" / name), own) for name, own in boxes.items())


def composed_pages(parts: Parts, count: int) -> Iterator[Page]:
    """Lines of any length, in one hand or two, from loose to so close that they touch."""
    for number in range(count):
        rng = seeded(number, "lines")
        page, boxes = np.full((1900, 1400), 235, np.uint8), []
        first, pitch = rng.integers(len(parts.lines)), rng.uniform(62, 120)
        for place, row in enumerate(np.arange(150, 1750, pitch)):
            line = parts.lines[(first + place) % len(parts.lines)]
            length = int(rng.integers(150, 1200)) if rng.random() < 1 / 3 else 1200
            line = cropped(line[:, -length:])
            right, top = (
                int(rng.integers(1250, 1350)),
                int(row + rng.normal(0, 4) - base_line(line)),
            )
            put(page, line, right, top)
            boxes.append((right - line.shape[1], top, right, top + len(line)))
        yield page, boxes


def found_in(page: Grey) -> list[Box]:
    sheet = sheet_of(page)
    assert isinstance(sheet, Sheet)
    return [sheet.in_scan(x.box) for x in lines_of(sheet.darkness, without_stamps(sheet.mask))]


def matched(truth: list[Box], found: list[Box]) -> int:
    """Count the true boxes that have a found one of their own."""
    a, b = np.array(truth)[:, None], np.array(found).reshape(-1, 4)
    common = (np.minimum(a, b)[..., 2:] - np.maximum(a, b)[..., :2]).clip(0).prod(axis=2)
    areas = sum((x[..., 2:] - x[..., :2]).prod(axis=-1) for x in (a, b))
    is_hit = common / (areas - common) >= 0.5
    return int(is_hit[linear_sum_assignment(is_hit, maximize=True)].sum())


def tally(pages: Iterable[Page]) -> tuple[int, int, int]:
    """Return the numbers of lines that there are, that were found, and that were made up."""
    pairs = [(truth, found_in(page)) for page, truth in pages]
    hits = sum(matched(*pair) for pair in pairs)
    return sum(len(x) for x, _ in pairs), hits, sum(len(x) for _, x in pairs) - hits


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    data = Path(os.environ["HWR_DATA"])
    parts = Parts(Corpus(data, Path(), 1), "train", Path())
    for name, pages in (("composed", composed_pages(parts, 30)), ("real", real_pages(data))):
        lines, hits, extra = tally(pages)
        print(f"{name}: {hits} of {lines} found, {100 * hits / lines:.1f} %; {extra} other boxes")


if __name__ == "__main__":
    main()
