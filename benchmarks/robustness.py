"""Measures how a bundle's answers change when scans arrive in each of the forms in forms.py.

python benchmarks/robustness.py BUNDLE.hwr DATA [--field NAME] [FORM...]
"""

import argparse
from functools import partial

import numpy as np

from forms import ALTERED, CUT, LOSSLESS, STAMPED, TURNED, grey
from hwr_runtime import Recognizer, Result
from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.fields import clean_field
from hwr_trainer import Sample
from hwr_trainer.datasets import read_samples
from hwr_trainer.parallel.workers import in_parallel, seeded

FORMS = LOSSLESS | ALTERED | STAMPED | TURNED | CUT


def on_white(page: Grey) -> Grey:
    """Take a field's writing off its patterned paper, since the forms start from a clean page."""
    writing = clean_field(page)
    return np.pad(grey(255 - 255 * writing.ink), 12, constant_values=255) if writing else page


def read(bundle: str, field: str | None, samples: list[Sample], name: str | None) -> list[Result]:
    """Recognise the samples in the form `name`, or unaltered if that is None."""
    pages = (on_white(sample.load()) if field else sample.load() for sample in samples)
    images = (FORMS[name](p, seeded(name, n)) if name else p for n, p in enumerate(pages))
    return Recognizer.load(bundle).recognize_batch(images, field=field, rotate=name in TURNED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", help="the .hwr bundle to test")
    parser.add_argument("data", help="labelled images, such as a manifest")
    parser.add_argument(
        "forms",
        nargs="*",
        metavar="FORM",
        help="the forms to test (default: all): " + "; ".join(FORMS),
    )
    parser.add_argument("--field", help="read the images as this field of the form")
    a = parser.parse_intermixed_args()
    samples, names = read_samples(a.data, "test"), [None, *(a.forms or FORMS)]
    print("Form | Same answer | Right | Accepted | Accepted and wrong")
    clean: list[Result] = []
    results = in_parallel(partial(read, a.bundle, a.field, samples), names, -1, "Forms")
    for name, found in zip(names, results, strict=True):
        clean = clean or found
        rows = [
            (r.label == c.label, r.label == s.label, r.accepted, r.accepted and r.label != s.label)
            for r, c, s in zip(found, clean, samples, strict=True)
        ]
        shares = (f"{100 * sum(column) / len(rows):.1f}" for column in zip(*rows, strict=True))
        print(name or "clean", *shares, sep=" | ", flush=True)


if __name__ == "__main__":
    main()
