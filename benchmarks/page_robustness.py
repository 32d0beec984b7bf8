"""Measures how the answers for composed cheques and envelopes change with each mishap.

HWR_DATA=/path/to/data python benchmarks/page_robustness.py HANDS [--split train]
"""

import argparse
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import composed
from cases import Corpus
from hwr_runtime import Recognizer, Result
from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.images import ImageLike
from hwr_trainer import Sample
from hwr_trainer.parallel.workers import seeded
from mishaps import Rng
from parts import Parts

_PAGES = 100  # of each kind, all in grey
_STAMPS = (225, 60, 70), (50, 90, 210), (140, 60, 190), (20, 140, 70)

Box = tuple[int, int, int, int]


def stamped(page: Grey, box: Box, rng: Rng) -> Array:
    """Put a round stamp in colour over the writing in a box."""
    stamp, x, y = np.zeros(page.shape, np.uint8), rng.integers(*box[::2]), rng.integers(*box[1::2])
    for radius in (120, 90):
        cv2.circle(stamp, (int(x), int(y)), radius, (255,), 4, cv2.LINE_AA)
    cv2.putText(stamp, "PAID", (int(x) - 60, int(y) + 15), 0, 1.6, (255,), 4, cv2.LINE_AA)
    absorbed = (stamp / 255)[..., None] * (1 - np.array(_STAMPS[rng.integers(4)]) / 255)
    return (page[..., None] * (1 - absorbed)).astype(np.uint8)


def streaked(page: Grey, box: Box, rng: Rng) -> Grey:
    """Draw a streak through the box, down the page or along it."""
    page, axis = page.copy(), int(rng.integers(2))
    band = (page.T, page)[axis][rng.integers(box[axis], box[axis + 2]) :][: rng.integers(1, 4)]
    np.minimum(band, np.uint8(rng.integers(0, 120)), out=band)
    return page


MISHAPS: dict[str, Callable[[Grey, Box, Rng], ImageLike]] = {
    "clean": lambda page, *_: page,
    "stamp": stamped,
    "streak": streaked,
    "dithered": lambda page, *_: Image.fromarray(page).convert("1"),
    "any turn": lambda page, _, rng: np.rot90(page, int(rng.integers(4))),
    "cut by the scan": lambda page, box, rng: page[:, : box[2] - rng.integers(15, 60)],
}


def measure(recognizer: Recognizer, samples: list[Sample]) -> None:
    pages = [sample.load() for sample in samples]
    boxes = [recognizer.recognize_document(x).box or (0, 0, x.shape[1], len(x)) for x in pages]
    for name, mishap in MISHAPS.items():
        rows = enumerate(zip(pages, boxes, strict=True))
        images = (mishap(page, box, seeded(name, number)) for number, (page, box) in rows)
        results = recognizer.recognize_batch(images, document=True, rotate=name == "any turn")
        right = np.array(list(map(_is_right, samples, results)))
        accepted = np.array([result.accepted for result in results])
        counts = (f"{x.sum()}" for x in (right, accepted, accepted & ~right))
        print(name, *counts, sep=" | ", flush=True)


def _is_right(sample: Sample, result: Result) -> bool:
    return result.code == sample.code if sample.code else result.label == sample.label


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("--split", choices=("train", "test"), default="test")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        parts = Parts(Corpus(Path(os.environ["HWR_DATA"]), scratch, 1), a.split, a.hands)
        print(f"Of {_PAGES} cheques | Right | Accepted | Accepted and wrong")
        bundle = composed.bundle_of(scratch / "cheque", composed.cheque_form())
        measure(Recognizer.load(bundle), list(composed.cheques(parts, 2 * _PAGES))[::2])
        print(f"Of {_PAGES} envelopes | Right | Accepted | Accepted and wrong")
        bundle = composed.bundle_of(
            scratch / "address", composed.address_form(), composed.gazetteer(parts)
        )
        measure(Recognizer.load(bundle), list(composed.envelopes(parts, 2 * _PAGES, True))[::2])


if __name__ == "__main__":
    main()
