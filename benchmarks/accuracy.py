"""Measures the accuracy figures of docs/benchmarks.md, with exported bundles on the test splits.

HWR_DATA=/path/to/data python benchmarks/accuracy.py [NAME...]
"""

import argparse
import logging
import os
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from cases import CASES, Case, Corpus
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime.cleaning import clean
from hwr_runtime.fusion import Fusion
from hwr_runtime.pipeline.loading import load_model
from hwr_runtime.words.lookalikes import on_paper
from hwr_trainer import Sample, evaluate, fit
from hwr_trainer.evaluation.statistics import mcnemar


def alternatives(bundle: Path, test: list[Sample]) -> list[str]:
    """Describe the top-1 accuracy of other rules and of each member, on the same shortlists.

    Each has the p-value of McNemar's test against the bundle's own fusion.
    """
    scorer = load_model(bundle).words()
    spec = scorer.spec
    members = [replace(member, layer=0) for member in spec.members]
    rules = {
        name: replace(spec, members=members, fusion=Fusion(name, "static"))
        for name in ("average", "weighted-average", "choquet")
    }
    hits = np.zeros((1 + len(rules) + len(members), len(test)))
    for image, sample in enumerate(test):
        if (ink := clean(sample.load(), spec.cleaning)) is not None:
            (reading,) = scorer.read([ink], thorough=True)
            dm = scorer.model.tensors.dm[:, reading.values]
            fused = [reading.fused, *(x.fuse(reading.distances, dm) for x in rules.values())]
            table = np.vstack([np.negative(fused), reading.distances])
            answers = reading.values[np.nan_to_num(table, nan=np.inf).argmin(axis=1)]
            found = [on_paper(scorer.classes[x].label) == on_paper(sample.label) for x in answers]
            hits[:, image] = np.where(np.isnan(table).all(axis=1), np.nan, found)
    return [
        f"{name} {100 * own.mean():.2f} (p {mcnemar(own > 0, hits[0] > 0):.2g})"
        for name, own in zip([*rules, *spec.member_names], hits[1:], strict=True)
        if not np.isnan(own).any()
    ]


def known_accepted(bundle: Path, test: list[Sample], rejected: float) -> float:
    """Return the share of known words accepted at the threshold that rejects so many unknown."""
    recognizer = Recognizer.load(bundle)
    confidence = np.array([recognizer.recognize(sample.load()).confidence for sample in test])
    is_known = np.isin([sample.label for sample in test], recognizer.labels)
    threshold = np.quantile(confidence[~is_known], rejected, method="higher")
    return float(np.mean(confidence[is_known] > threshold))


def measure(name: str, case: Case, scratch: Path, jobs: int) -> str:
    """Fit, export and evaluate one case, and return its figures as one line."""
    model, bundle = scratch / name, scratch / f"{name}.hwr"
    start = time.perf_counter()
    fit(
        model, case.train, lexicon=case.lexicon, recipe=case.recipe, network=case.network, jobs=jobs
    )
    seconds = time.perf_counter() - start
    size = export(model, bundle).size
    result = evaluate(bundle, case.test)
    shares = {"top-1": result.top[1], "top-5": result.top[5]}
    if case.rest:
        shares["top-1 of the rest"] = evaluate(bundle, case.rest).top[1]
    shares |= {"accepted": result.accepted or 0, "of which wrong": result.accepted_wrong or 0}
    if result.unknown_rejected is not None:
        shares["unknown rejected"] = result.unknown_rejected
        shares["known accepted if 90 % are"] = known_accepted(bundle, case.test, 0.9)
    for way, images in case.crossed_out.items():
        results = Recognizer.load(bundle).recognize_batch(images)
        shares[f"rejected with {way}"] = sum(not each.accepted for each in results) / len(images)
    figures = [f"{key} {100 * share:.2f}" for key, share in shares.items()]
    figures += alternatives(bundle, case.test) if case.members else []
    costs = [f"ECE {result.calibration_error:.3f}", f"fit {seconds:.0f} s", f"{size / 1e6:.0f} MB"]
    # ru_maxrss is this process's peak so far, in kB on Linux. To measure one case, run it alone
    # with --jobs 1.
    costs.append(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")
    return " | ".join([name, *figures, *costs])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"the benchmarks to run (default: all): {', '.join(CASES)}",
    )
    parser.add_argument(
        "--jobs",
        type=int,
        default=-1,
        help="the number of worker processes (default: one for each core)",
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave models and bundles here")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - CASES.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    if "HWR_DATA" not in os.environ:
        parser.error("set HWR_DATA to the data folder; see docs/benchmarks.md")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("hwr").setLevel(logging.INFO)
    with tempfile.TemporaryDirectory() as temporary:
        corpus = Corpus(
            Path(os.environ["HWR_DATA"]), arguments.keep or Path(temporary), arguments.jobs
        )
        corpus.scratch.mkdir(parents=True, exist_ok=True)
        for name in arguments.names or CASES:
            print(measure(name, CASES[name](corpus), corpus.scratch, arguments.jobs), flush=True)


if __name__ == "__main__":
    main()
