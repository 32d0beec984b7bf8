"""Fits the confidence model to trials, and chooses the acceptance threshold for an error rate."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import Bounds, minimize

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.decision.calibration import Calibration, confidence_of, logistic
from hwr_runtime.words.confidence import Confidence
from hwr_runtime.words.judge import Judge
from hwr_trainer.calibration.aim import LOWEST_THRESHOLD, Aim, trials_needed
from hwr_trainer.calibration.bound import bounding_threshold, for_fitting
from hwr_trainer.calibration.outcomes import (
    Outcomes,
    ScoredTrials,
    independent_outcomes,
    outcomes_of,
)
from hwr_trainer.validation.trials import UNKNOWN

MIN_TRIALS = 20
"""The fewest trials of a kind of class that justify refitting the weights it already has."""

# The penalty on moving a weight from its prior value by one logit per standard deviation of its
# feature, measured in trials.
_PRIOR_STRENGTH = 1.0
_WEAK_PRIOR = 0.2  # used instead where the recipe has no weights to stay near
# A floor on a feature's standard deviation. One that barely varies in the trials says little about
# its weight on other images.
_MIN_SPREAD = 0.05
# How much likelier than its generic confidence says an adapted network's answer is to be wrong.
# Chosen on held-out writers of the training shapes.
_OVERCONFIDENCE = 4
# The sign that each weight must have, or 0 for either. The confidence features are correlated, so
# an unconstrained fit gives some the wrong sign, and then errs on unfamiliar images. A feature that
# is not listed is a distance, a doubt or the lexicon's size, and may only lower the confidence.
_SIGNS = dict.fromkeys(["score", "lead", "clearance", "odds", "expected"], 1)
_SIGNS |= dict.fromkeys(["bias", "scarcity", "length"], 0)
_KIND_NAMES = {"samples": "samples", "spelling": "spelling", "both": "samples and spelling"}

_log = logging.getLogger("hwr")


def calibrated(
    judge: Judge,
    scored: ScoredTrials,
    basis: Literal["generic", "out-of-fold", "scans"],
    aim: Aim,
) -> Confidence:
    """Return the spec's confidence, refitted for each kind of class that the trials cover.

    A class's kind is what it was enrolled from: samples, spelling or both. `basis` says where the
    trials came from, and is recorded with the weights.
    """
    spec, classes, trials, max_error = judge.spec, judge.classes, scored.trials, aim.max_error
    if spec.confidence.background is None and len(classes) > 1:
        rivals = np.where(trials.right, 0, scored.scores).max(axis=1)
        background = float(f"{np.median(rivals):.4g}")
        spec = replace(spec, confidence=replace(spec.confidence, background=background))
    outcomes = outcomes_of(replace(judge, spec=spec), scored, basis == "scans", aim.unknown_share)
    if basis != "scans":
        # A class with no trials of its own can only appear as a wrong answer, which would bias the
        # fit against it.
        outcomes = outcomes.where(np.isin(outcomes.answer, trials.truth))
    tried = Counter(classes[index].enrolled for index in trials.truth if index != UNKNOWN)
    changes: dict[str, Any] = {}
    for kind in KINDS:
        own, prior = outcomes.where(outcomes.kind == kind), spec.confidence.of(kind)
        enough = tried[kind] >= (MIN_TRIALS if prior.weights else 1)
        if enough and own.right.any() and not own.right.all():
            name = f"classes enrolled from {_KIND_NAMES[kind]}"
            changes[kind] = replace(
                refit(spec.confidence_features, prior, own, aim, name), basis=basis
            )
        elif max_error != prior.max_error:
            # With no evidence, a stricter rate may only raise the threshold, and a laxer lower it.
            choose = max if max_error < prior.max_error else min
            threshold = choose(prior.threshold, _safe_threshold(max_error))
            changes[kind] = replace(prior, threshold=threshold, max_error=max_error)
    return replace(spec.confidence, **changes)


def bounded(judge: Judge, scored: ScoredTrials, aim: Aim, name: str) -> Confidence:
    """Fit the confidence to some of the scans, and bound the error rate on the others.

    The kinds of class share one threshold, so that the bound holds for all answers together. A kind
    that was never answered keeps its own if that is higher. `name` is for messages.
    Raises DataError if the bound cannot be shown.
    """
    fitting, prior = for_fitting(len(scored.trials.truth)), judge.spec.confidence
    fitted = calibrated(judge, scored.of_images(fitting), "scans", aim)
    judge = replace(judge, spec=replace(judge.spec, confidence=fitted))
    found = independent_outcomes(judge, scored.of_images(~fitting), aim.unknown_share)
    confidence = np.zeros(len(found.right))
    for kind in KINDS:
        own = found.where(found.kind == kind)
        weights = fitted.of(kind).weights_of(judge.spec.confidence_features)
        confidence[found.kind == kind] = confidence_of(own.features, weights, own.legibility)
    threshold = bounding_threshold(confidence, found.right, aim, name)
    changes: dict[str, Any] = {
        kind: replace(fitted.of(kind), threshold=threshold, max_error=aim.max_error)
        for kind in KINDS
        if kind in found.kind or threshold > prior.of(kind).threshold
    }
    changes = {kind: prior.of(kind) for kind in KINDS} | changes
    return replace(fitted, **changes)


def cautious(confidence: Confidence) -> Confidence:
    """Raise each threshold beyond the safe one, for a network that the weights do not know."""
    changes: dict[str, Any] = {
        kind: replace(
            own, threshold=max(own.threshold, _safe_threshold(own.max_error / _OVERCONFIDENCE))
        )
        for kind in KINDS
        if (own := confidence.of(kind)).weights
    }
    return replace(confidence, **changes)


def choose_threshold(
    confidence: Array, right: Array, weight: Array, max_error: float, margin: float = 1
) -> float | None:
    """Return the lowest threshold that keeps the error rate of accepted answers to `max_error`.

    The arrays are (answers,). One extra error, of the weight `margin`, is counted for safety. The
    threshold is at least 0.5. Returns None if no threshold meets the rate.
    """
    order = np.argsort(-confidence, kind="stable")
    wrong, total = (weight * ~right)[order].cumsum(), weight[order].cumsum()
    passing = confidence[order][wrong + margin <= max_error * (total + margin)]
    return max(float(passing[-1]), LOWEST_THRESHOLD) if len(passing) else None


def _safe_threshold(max_error: float) -> float:
    """Return a threshold at which each accepted answer meets the rate, if well calibrated."""
    return max(1 - max_error, LOWEST_THRESHOLD)


def refit(
    features: Sequence[str],
    prior: Calibration,
    outcomes: Outcomes,
    aim: Aim,
    name: str,
    most_excused: float = np.inf,
) -> Calibration:
    """Fit the weights and the threshold of one kind of class or field, starting from `prior`.

    If the outcomes cannot show that the rate is met, it warns and uses a cautious threshold.
    `name` is for the log. If the aim is a bound, only the weights are fitted here.
    `most_excused` is as for `fit_logistic`.
    """
    strength = _PRIOR_STRENGTH if prior.weights else _WEAK_PRIOR
    own = outcomes.weight[outcomes.inside]
    strength *= own.mean() if len(own) else 1  # a trial that stands for many is still one trial
    signs = np.array([_SIGNS.get(feature, -1) for feature in features])
    fitted = fit_logistic(outcomes, prior.weights_of(features), strength, signs, most_excused)
    weights = np.round(fitted, 3) + 0.0
    named, max_error = dict(zip(features, weights.tolist(), strict=True)), aim.max_error
    if aim.assurance:
        return Calibration(named, prior.threshold, max_error=max_error)
    confidence = confidence_of(outcomes.features, weights, outcomes.legibility)
    count, needed = round(own.sum()), trials_needed(max_error)
    threshold = choose_threshold(confidence, outcomes.right, outcomes.weight, max_error)
    if threshold is not None and len(own) and own.max() > 1:
        # Where one trial stands for many, so may an error that no trial has shown.
        wary = choose_threshold(confidence, outcomes.right, outcomes.weight, max_error, own.max())
        threshold = max(threshold, min(wary or 1, prior.threshold))
    rate = f"an error rate of {100 * max_error:g} %"
    if count < needed or threshold is None:
        threshold = _safe_threshold(max_error)
        few = f"{count} scans are too few to show {rate}, which takes {needed}"
        cause = few if count < needed else f"no threshold gives {rate} on these scans"
        _log.warning("%s: %s; the threshold is a cautious %g", name, cause, threshold)
    else:
        accepted = 100 * np.average(confidence[outcomes.inside] >= threshold, weights=own)
        _log.info("%s: threshold %.3f for %s accepts %.0f %%", name, threshold, rate, accepted)
    return Calibration(named, round(threshold, 6), max_error=max_error)


def fit_logistic(
    outcomes: Outcomes, prior: Array, strength: float, signs: Array, most_excused: float = np.inf
) -> Array:
    """Fit a weighted logistic regression, and return its weights.

    The L2 penalty pulls the weights towards `prior`, whereas scikit-learn's can only pull towards
    0.

    signs: for each weight, 1 or -1 to keep it on that side of 0, or 0 to leave it free.
    most_excused: how many errors, each of the weight `strength`, the prior may put down to chance.
        Beyond those the bias falls freely, as under Huber's penalty.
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
        pull = np.r_[max(step[0], -most_excused), step[1:]]
        return value + strength * pull @ (step - pull / 2), slope + strength * pull

    to_zero = -prior * np.maximum(spread, _MIN_SPREAD)
    bounds = Bounds(np.where(signs > 0, to_zero, -np.inf), np.where(signs < 0, to_zero, np.inf))
    return (
        prior + basis @ minimize(loss, np.zeros(len(prior)), jac=True, bounds=bounds, tol=1e-12).x
    )
