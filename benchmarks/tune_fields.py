"""Fits the generic calibration of each kind of field, and prints it as forms/confidence.toml.

Run it after a change to the line network. It reads only training splits.

HWR_DATA=/path/to/data python benchmarks/tune_fields.py
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from cases import Corpus
from fields import form_bundle
from hwr_runtime.fields.kinds import FIELD_FEATURES
from hwr_runtime.reading.loading import load_model
from hwr_runtime.words.confidence import Calibration
from hwr_trainer import Sample
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fields import field_outcomes
from hwr_trainer.calibration.fitting import refit
from hwr_trainer.calibration.outcomes import Outcomes
from hwr_trainer.datasets.faults import gathering

# For each kind: the data sets, and the fields that read them. Words count as short lines.
SETS = {
    "text": {"lines": "line", "words": "line"},
    "number": {"figures": "figures", "postcodes": "postcode", "words": "figures"},
}
# Training figures whose labels the images plainly contradict, as judged by a model. They are among
# the most confident "errors", and would alone use up the 1 %.
MISLABELLED = {"a_car_000340.jpg", "a_car_001027.jpg", "a_car_001165.jpg"}
HEADING = """\
# The generic calibration of each kind of field, for the shipped line network.
# benchmarks/tune_fields.py prints this file."""


def trusted(corpus: Corpus, name: str) -> list[Sample]:
    return [x for x in corpus.split(name, "train") if Path(str(x.image)).name not in MISLABELLED]


def main() -> None:
    print(HEADING)
    with tempfile.TemporaryDirectory() as scratch, gathering(skip=False) as faults:
        corpus = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), jobs=1)
        readers = load_model(form_bundle(corpus.scratch)).fields
        for kind, sets in SETS.items():
            each = [
                vars(field_outcomes(readers[field], trusted(corpus, name), faults))
                for name, field in sets.items()
            ]
            pooled = Outcomes(**{key: np.concatenate([x[key] for x in each]) for key in each[0]})
            fitted = refit(FIELD_FEATURES, Calibration(), pooled, Aim(), kind)
            print(f"\n[{kind}]\nthreshold = {fitted.threshold:.3f}")
            print(*(f"weights.{key} = {value}" for key, value in fitted.weights.items()), sep="\n")


if __name__ == "__main__":
    main()
