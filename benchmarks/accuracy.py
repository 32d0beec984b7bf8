"""Top-1 on the test splits, from exported bundles, beside the average rule and each member alone.

HWR_DATA=/path/to/data python benchmarks/accuracy.py [NAME...]
"""

import argparse
import os
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwr_export import export
from hwr_runtime.bundle import open_bundle
from hwr_runtime.fusion import Fusion
from hwr_runtime.preprocess.cleaning import clean
from hwr_runtime.scoring import Scorer
from hwr_trainer import Sample, evaluate, fit
from hwr_trainer.datasets import read_samples


def alternatives(bundle: Path, test: list[Sample]) -> dict[str, float]:
    """What other rules make of the distances that the bundle's graphs give."""
    with open_bundle(bundle) as opened:
        scorer = Scorer(opened)
    average = replace(scorer.spec, fusion=Fusion("average"))
    names = ["average", *(member.name for member in scorer.spec.members)]
    right = np.zeros(len(names))
    for sample in test:
        if (ink := clean(sample.load())) is not None:
            distances = scorer.distances(scorer.features(ink))
            answers = [average.fuse(distances, scorer.dm).argmax(), *distances.argmin(axis=1)]
            right += [scorer.classes[answer].label == sample.label for answer in answers]
    return dict(zip(names, right / len(test), strict=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["words", "shapes"])
    for name in parser.parse_args().names:
        data = Path(os.environ["HWR_DATA"]) / name
        with tempfile.TemporaryDirectory() as scratch:
            model, bundle = Path(scratch, "model"), Path(scratch, "model.hwr")
            start = time.perf_counter()
            fit(model, data / "train.csv")
            seconds = time.perf_counter() - start
            export(model, bundle)
            test = read_samples(data / "test.csv")
            figures = {"choquet": evaluate(bundle, test).top[1], **alternatives(bundle, test)}
        print(
            name,
            *(f"{k} {100 * v:.2f}" for k, v in figures.items()),
            f"fit {seconds:.0f} s",
            sep=" | ",
        )


if __name__ == "__main__":
    main()
