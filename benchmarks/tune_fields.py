"""Fits the generic fusion and calibration of each kind of field and of document, and writes them to
forms/generic/fused.toml. Run it after a change to a member. It reads only training splits.

HWR_DATA=/path/to/data python benchmarks/tune_fields.py HANDS [KIND...]

HANDS is the folder that fetch-hands.sh filled. A document rests on its fields, so tune those first.
"""

import argparse
import logging
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import brentq

import generic_file
from cases import Corpus
from fusion_rules import fitted_rule
from hwr_runtime._internal.schema import plain
from hwr_runtime.decision.calibration import Calibration, confidence_of, logistic
from hwr_runtime.documents.spec import SIDE_FEATURES
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.answers import Answers, read_answers
from hwr_trainer.calibration.fields import against_alterations
from hwr_trainer.calibration.fitting import choose_threshold, refit
from hwr_trainer.calibration.fusion import with_fuser
from hwr_trainer.forms import generic
from parts import Parts
from subjects import Subjects

ERRORS = {"cheque": 0.001, "address": 0.002}  # a field's is 1 %
# Under the 1 % that is allowed, since other hands are harder.
ALTERED_PASSING = {"cheque": 0.008, "address": 0.008}
# A lone postcode has nothing to check it, and real digits are misread more often than 0.2 %.
SIDE_ERRORS = {"alone_confidence": 0.01, "region_confidence": 0.005}
LEAST_SURE = 0.99  # no page is accepted with less confidence, however low the mean error
# Other writing gives short values, so a fit would otherwise trust any long one.
WITHOUT_LENGTH = {"amount-in-figures", "amount-in-words", "name"}
# These are tuned in part on composed amounts and dates, which cannot justify a lower threshold.
CAUTIOUS = {"amount-in-figures": 0.95, "date": 0.95}
# Likewise for an address with one field, or for its province, where few errors are ever seen.
CAUTIOUS |= {"alone_confidence": 0.972, "region_confidence": 0.95}
_PLAIN = [("slant", 0), ("width", 1)]  # not worth writing


def tune_fusion(subjects: Subjects, kind: str) -> None:
    own = generic.fused_field(kind)
    fuser = fitted_rule(replace(own.fusion, scale=2, sharpness=1), subjects.fusion_trials(kind))
    members, fusion = with_fuser(own.members, fuser)
    described = [{x: y for x, y in plain(each).items() if (x, y) not in _PLAIN} for each in members]
    generic_file.update(kind, {"members": described, "fusion": plain(fusion)})


def answers_of(subjects: Subjects, kind: str) -> Answers:
    first, *others = (read_answers(*each) for each in subjects.readings(kind))
    for each in others:
        for ours, theirs in zip(*([x, *x.sides.values()] for x in (first, each)), strict=True):
            ours.rows += theirs.rows
            for origin, weight in theirs.pages.items():
                ours.count(origin, weight)
    return first


def field_calibration(answers: Answers, kind: str) -> Calibration:
    outcomes = answers.outcomes
    kind = kind.removesuffix("-shipped")
    if kind in WITHOUT_LENGTH:
        outcomes.features[:, answers.features.index("length")] = 0
    found = refit(answers.features, Calibration(), outcomes, Aim(), kind)
    return replace(found, threshold=max(found.threshold, CAUTIOUS.get(kind, 0)))


def document_calibration(answers: Answers, kind: str) -> tuple[Calibration, list[float]]:
    """Return the weights, and the threshold for each of the generic shares of altered pages."""
    max_error, passing = (x[kind.removesuffix("-shipped")] for x in (ERRORS, ALTERED_PASSING))
    usual = answers.in_a_stream(0.01)
    # Altered pages are so rare in a real stream that a fit would hardly see them, yet their limit
    # sets the threshold. So they count as half of it, and the bias is then put right.
    even = answers.in_a_stream(0.5)
    weights = refit(answers.features, Calibration(), even, Aim(assurance=0.5), kind).weights
    logits = usual.features @ np.array([*weights.values()])
    expected = usual.weight @ ~usual.right
    shift = brentq(lambda x: usual.weight @ logistic(-logits - x) - expected, -20, 20)
    weights["bias"] = round(weights["bias"] + shift, 3)
    found, thresholds = Calibration(weights, max_error=max_error), []
    confidence = confidence_of(usual.features, found.weights_of(answers.features), usual.legibility)
    for share in generic.ALTERED_SHARES:
        weight = answers.in_a_stream(share).weight
        lowest = choose_threshold(confidence, usual.right, weight, max_error, margin=0.5)
        own = replace(
            found, threshold=max(lowest or float(confidence[~usual.right].max()), LEAST_SURE)
        )
        thresholds.append(against_alterations(own, answers, kind, passing).threshold)
    return replace(found, threshold=thresholds[0]), thresholds


def side_calibration(answers: Answers, key: str) -> Calibration:
    """Pages that must not be accepted count as a twentieth of the stream here."""
    outcomes, aim = answers.in_a_stream(0.05), Aim(SIDE_ERRORS[key])
    found = refit(answers.features, Calibration(), outcomes, aim, key)
    return replace(found, threshold=max(found.threshold, CAUTIOUS[key]))


def store(kind: str, found: Calibration, thresholds: list[float] | None = None) -> None:
    weights = {name: weight for name, weight in found.weights.items() if weight}
    table = {"threshold": found.threshold, "max_error": found.max_error, "weights": weights}
    generic_file.update(
        kind, {"confidence": table} | ({"thresholds": thresholds} if thresholds else {})
    )
    print(kind, table, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("hands", type=Path, metavar="HANDS")
    parser.add_argument("kinds", nargs="*", metavar="KIND", help="default: all, in order")
    a = parser.parse_args()
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Corpus(Path(os.environ["HWR_DATA"]), Path(scratch), 1)
        subjects = Subjects(Parts(corpus, "train", a.hands))
        for kind in a.kinds or list(generic.tables("fused")):
            if kind.removesuffix("-shipped") in ERRORS:
                answers = answers_of(subjects, kind)
                store(kind, *document_calibration(answers, kind))
                for key, own in answers.sides.items() if kind == "address" else ():
                    store(key, side_calibration(own, key))
            elif not kind.startswith("code-line") and kind not in SIDE_FEATURES:
                # The only French to tune on is a century old, and would underrate PP-OCR.
                if kind != "text" and not kind.endswith("-shipped"):
                    tune_fusion(subjects, kind)
                store(kind, field_calibration(answers_of(subjects, kind), kind))


if __name__ == "__main__":
    main()
