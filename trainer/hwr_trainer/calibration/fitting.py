"""Fits the confidence to trials, and chooses the threshold for an error rate."""

import logging
import math
from collections import Counter
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import Bounds, minimize

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.words.confidence import CONFIDENCE_FEATURES, Calibration, Confidence, logistic
from hwr_runtime.words.decision import Judge, confidence_of
from hwr_runtime.words.spec import FusionSpec
from hwr_trainer.calibration.outcomes import Outcomes, ScoredTrials, outcomes_of
from hwr_trainer.validation.trials import UNKNOWN

DEFAULT_ERROR = 0.01
"""The share of accepted answers that may be wrong, unless the user chooses another."""

MIN_TRIALS = 20
"""Fewer of a kind of class are no reason to change the weights that it has."""

_PRIOR_STRENGTH = (
    1.0  # in trials, against a change of one logit per standard deviation of a feature
)
_WEAK_PRIOR = 0.2  # where the recipe brings no weights to stay near
_MIN_SPREAD = (
    0.05  # a feature that barely varies in the trials says little about its weight elsewhere
)
_LOWEST_THRESHOLD = 0.5
_DOUBT = 0.05
# The features overlap, so a free fit gives some the wrong sign, and then errs on unfamiliar images.
# Whatever is not listed is a distance, and may only lower the confidence.
_SIGNS = {"bias": 0, "score": 1, "lead": 1, "clearance": 1, "scarcity": 0}
_KIND_NAMES = {"samples": "samples", "spelling": "spelling", "both": "samples and spelling"}

_log = logging.getLogger("hwr")


def trials_needed(max_error: float) -> int:
    """With fewer answers, even no error at all does not show the rate at 95 % confidence."""
    return math.ceil(math.log(_DOUBT) / math.log1p(-max_error))


def calibrated(
    judge: Judge,
    scored: ScoredTrials,
    basis: Literal["generic", "out-of-fold", "scans"],
    max_error: float,
) -> Confidence:
    """The spec's confidence, refitted for each kind of class that the trials cover."""
    spec, classes, trials = judge.spec, judge.classes, scored.trials
    if spec.confidence.background is None and len(classes) > 1:
        rivals = np.where(trials.right, 0, scored.scores).max(axis=1)
        background = float(f"{np.median(rivals):.4g}")
        spec = replace(spec, confidence=replace(spec.confidence, background=background))
    outcomes = outcomes_of(replace(judge, spec=spec), scored, typical=basis == "scans")
    if basis != "scans":
        # A class that gave no trials can only be a wrong answer here, which says nothing of it.
        outcomes = outcomes.where(np.isin(outcomes.answer, trials.truth))
    tried = Counter(classes[index].enrolled for index in trials.truth if index != UNKNOWN)
    changes: dict[str, Any] = {}
    for kind in KINDS:
        own, prior = outcomes.where(outcomes.kind == kind), spec.confidence.of(kind)
        enough = tried[kind] >= (MIN_TRIALS if prior.weights else 1)
        if enough and own.right.any() and not own.right.all():
            name = f"classes enrolled from {_KIND_NAMES[kind]}"
            changes[kind] = replace(refit(spec, prior, own, max_error, name), basis=basis)
        elif max_error != prior.max_error:
            # With no evidence, a stricter rate may only raise the threshold, and a laxer lower it.
            choose = max if max_error < prior.max_error else min
            threshold = choose(prior.threshold, _safe_threshold(max_error))
            changes[kind] = replace(prior, threshold=threshold, max_error=max_error)
    return replace(spec.confidence, **changes)


def choose_threshold(
    confidence: Array, right: Array, weight: Array, max_error: float
) -> float | None:
    """The lowest confidence at which the accepted answers and one more error meet the rate."""
    order = np.argsort(-confidence, kind="stable")
    wrong, total = (weight * ~right)[order].cumsum(), weight[order].cumsum()
    passing = confidence[order][wrong + 1 <= max_error * (total + 1)]
    return max(float(passing[-1]), _LOWEST_THRESHOLD) if len(passing) else None


def _safe_threshold(max_error: float) -> float:
    """Every accepted answer meets the rate by itself, as far as the confidence can be believed."""
    return max(1 - max_error, _LOWEST_THRESHOLD)


def refit(
    spec: FusionSpec, prior: Calibration, outcomes: Outcomes, max_error: float, name: str
) -> Calibration:
    strength = _PRIOR_STRENGTH if prior.weights else _WEAK_PRIOR
    signs = np.array(
        [_SIGNS.get(feature, -1) for feature in (*CONFIDENCE_FEATURES, *spec.member_names)]
    )
    weights = np.round(fit_logistic(outcomes, spec.weights(prior), strength, signs), 3) + 0.0
    confidence = confidence_of(outcomes.features, weights, outcomes.legibility)
    count, needed = int(outcomes.inside.sum()), trials_needed(max_error)
    threshold = choose_threshold(confidence, outcomes.right, outcomes.weight, max_error)
    rate = f"an error rate of {100 * max_error:g} %"
    if count < needed or threshold is None:
        threshold = _safe_threshold(max_error)
        few = f"{count} scans are too few to show {rate}, which takes {needed}"
        cause = few if count < needed else f"no threshold gives {rate} on these scans"
        _log.warning("%s: %s; the threshold is a cautious %g", name, cause, threshold)
    else:
        accepted = 100 * np.mean(confidence[outcomes.inside] >= threshold)
        _log.info("%s: threshold %.3f for %s accepts %.0f %%", name, threshold, rate, accepted)
    named = dict(zip((*CONFIDENCE_FEATURES, *spec.member_names), weights.tolist(), strict=True))
    return Calibration(named, round(threshold, 6), max_error=max_error)


def fit_logistic(outcomes: Outcomes, prior: Array, strength: float, signs: Array) -> Array:
    """Weighted logistic regression, drawn towards `prior` where scikit-learn's is towards 0.

    signs: for each weight, 1 or -1 to keep it on that side of 0, or 0 to leave it free.
    """
    features, weight = outcomes.features, outcomes.weight
    mean, spread = features.mean(axis=0), features.std(axis=0)
    # Steps are taken in standardised features. One that does not vary here keeps its weight.
    basis = np.diag(np.where(spread > 1e-6, 1 / np.maximum(spread, _MIN_SPREAD), 0))
    basis[0] = -mean @ basis
    basis[0, 0] = 1
    standard, offset = features @ basis, features @ prior

    def loss(step: Array) -> tuple[float, Array]:
        logits = offset + standard @ step
        value = weight @ (np.logaddexp(0, logits) - outcomes.right * logits)
        slope = (weight * (logistic(logits) - outcomes.right)) @ standard
        return value + strength * step @ step / 2, slope + strength * step

    to_zero = -prior * np.maximum(spread, _MIN_SPREAD)
    bounds = Bounds(np.where(signs > 0, to_zero, -np.inf), np.where(signs < 0, to_zero, np.inf))
    return (
        prior + basis @ minimize(loss, np.zeros(len(prior)), jac=True, bounds=bounds, tol=1e-12).x
    )
