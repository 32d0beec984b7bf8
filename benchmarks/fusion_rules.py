"""Compares the rules that can fuse a field's members, and each member alone.

HWR_DATA=/path/to/data python benchmarks/fusion_rules.py HANDS [KIND...] [--test]

Each rule is fitted to the training split. It is measured there by cross-validation, which is what
the default was chosen by, or with --test on the test split.
"""

import argparse
import logging
import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import cv2
import numpy as np

from cases import Corpus
from hwr_runtime._internal.arrays import Array
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.spec import FieldFusion
from hwr_trainer.calibration.fusion import Likelihood, fitted_fuser
from hwr_trainer.evaluation.statistics import mcnemar
from hwr_trainer.forms import generic
from hwr_trainer.marking.trials import FieldTrial
from parts import Parts
from subjects import Subjects

RULES = {
    "λ-Choquet": FieldFusion("choquet", scale=2),
    "λ-Choquet, dynamic densities": FieldFusion("choquet", "dynamic", scale=2),
    "learnt Choquet": FieldFusion("learnt-choquet", scale=2),
    "product": FieldFusion("weighted-product"),
    "mean": FieldFusion("weighted-average"),
}
KINDS = ("number", "amount-in-figures", "amount-in-words", "name")
_FOLDS, _PULL = 5, 0.25


def fitted_rule(fusion: FieldFusion, trials: Sequence[FieldTrial]) -> Fuser:
    """Fit a rule, starting from equal weights."""
    count = len(trials[0].scores.distances)
    even = Fuser(fusion, np.full(count, 1 / count), np.zeros((count, count)))
    return fitted_fuser(even, trials, _PULL)


def measured(fuser: Fuser, trials: Sequence[FieldTrial]) -> Array:
    """Return whether each trial's first choice is right, and its log loss, as (2, trials)."""
    choices = (fuser(x.scores.distances, np.asarray(x.scores.misfits))[:-1] for x in trials)
    right = [len(own) and x.right[own.argmax()] for x, own in zip(trials, choices, strict=True)]
    return np.array([right, Likelihood(trials).losses(fuser)], float)


def cross_validated(fusion: FieldFusion, trials: Sequence[FieldTrial]) -> Array:
    """The folds are by place in the list modulo 400, since pages reuse the 400 real figures."""
    found, folds = np.zeros((2, len(trials))), np.arange(len(trials)) % 400 % _FOLDS
    for fold in range(_FOLDS):
        inside, outside = (
            [trials[x] for x in np.flatnonzero(y).tolist()] for y in (folds == fold, folds != fold)
        )
        found[:, folds == fold] = measured(fitted_rule(fusion, outside), inside)
    return found


def compared(kind: str, train: list[FieldTrial], test: list[FieldTrial] | None) -> Iterator[str]:
    """Yield a line for each rule and member, with McNemar's p against the first rule."""
    rows = {
        name: measured(fitted_rule(rule, train), test) if test else cross_validated(rule, train)
        for name, rule in RULES.items()
    }
    first, trials = next(iter(rows.values()))[0] > 0, test or train
    yield f"{kind}: {len(trials)} images"
    for name, (right, losses) in rows.items():
        p = mcnemar(right > 0, first)
        yield f"  {name}: {100 * right.mean():.1f} (p {p:.2g}), log loss {losses.mean():.3f}"
    for row, member in enumerate(generic.tables("fused")[kind]["members"]):
        own = [x.scores.distances[row, :-1] for x in trials]
        votes = np.array([len(x) > 0 and not np.isnan(x[0]) for x in own])
        right = np.array(
            [bool(v and x.right[d.argmin()]) for x, d, v in zip(trials, own, votes, strict=True)]
        )
        yield (
            f"  {member['name']} alone: {100 * right.mean():.1f} (p {mcnemar(right, first):.2g}), "
            f"abstains on {100 * (1 - votes.mean()):.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"default: {', '.join(KINDS)}")
    parser.add_argument("--test", action="store_true", help="measure on the test split")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1)
        train, test = (
            Subjects(Parts(corpus, "train", a.hands)),
            Subjects(Parts(corpus, "test", a.hands)),
        )
        for kind in a.kinds or KINDS:
            others = test.fusion_trials(kind) if a.test else None
            print(*compared(kind, train.fusion_trials(kind), others), sep="\n", flush=True)


if __name__ == "__main__":
    main()
