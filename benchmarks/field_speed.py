"""Compares the time to read a field with RapidOCR's on figures and Tesseract's on lines.

HWR_DATA=/path/to/data OPENBLAS_NUM_THREADS=1 python benchmarks/field_speed.py

It needs `pip install rapidocr`, and Tesseract with its Arabic data. Each reads on one thread.
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from rapidocr import RapidOCR

from fields import form_bundle
from hwr_runtime import Recognizer
from hwr_trainer import Sample
from hwr_trainer.datasets import read_samples
from measures import in_turns, ratio, tesseract, timed

_ROUNDS = 3
ONE_THREAD = {f"EngineConfig.onnxruntime.{x}_op_num_threads": 1 for x in ("intra", "inter")}


def seconds_each(recognizer: Recognizer, field: str, images: list) -> float:
    return timed(lambda: [recognizer.recognize(x, field=field) for x in images]) / len(images)


def figures(recognizer: Recognizer, samples: list[Sample]) -> None:
    """Compare with RapidOCR's recogniser alone, without its detector."""
    paths, engine = [str(each.image) for each in samples], RapidOCR(params=ONE_THREAD)

    def theirs() -> float:
        return timed(lambda: [engine(x, use_det=False, use_cls=False) for x in paths]) / len(paths)

    ours = partial(seconds_each, recognizer, "figures", paths)
    _report("figures", in_turns({"hwr": ours, "RapidOCR": theirs}, _ROUNDS))


def lines(recognizer: Recognizer, samples: list[Sample]) -> None:
    """Compare with one Tesseract process for all the files, less its start-up."""
    paths = [str(each.image) for each in samples]

    def theirs() -> float:
        return (tesseract(paths, 7)[0] - tesseract(paths[:1], 7)[0]) / (len(paths) - 1)

    ours = partial(seconds_each, recognizer, "line", paths)
    _report("lines", in_turns({"hwr": ours, "Tesseract": theirs}, _ROUNDS))


def tenfold(recognizer: Recognizer, samples: list[Sample]) -> None:
    """Compare lines with the same lines repeated ten times."""
    pages = [each.load() for each in samples[:10]]
    kinds = {"one line": pages, "ten times its length": [np.tile(page, 10) for page in pages]}
    works = {name: partial(seconds_each, recognizer, "line", own) for name, own in kinds.items()}
    _report("length", in_turns(works, _ROUNDS))


def _report(title: str, times: dict) -> None:
    (first, base), (second, other) = times.items()
    took = f"{first} takes {1e3 * np.median(base):.1f} ms"
    print(f"{title}: {took}; {second} takes {ratio(other / base)} times as long", flush=True)


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cv2.setNumThreads(1)
    with tempfile.TemporaryDirectory() as scratch:
        recognizer = Recognizer.load(form_bundle(Path(scratch), has_one_member=True))
    for measure, name in ((figures, "figures"), (lines, "lines"), (tenfold, "lines")):
        measure(recognizer, read_samples(Path(os.environ["HWR_DATA"], name, "test.csv")))


if __name__ == "__main__":
    main()
