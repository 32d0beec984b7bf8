"""Fits the confidence to trials, and chooses the threshold for an error rate."""

import logging
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from scipy.optimize import Bounds, minimize

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import KINDS
from hwr_runtime.words.confidence import CUES, Calibration, Confidence, logistic
from hwr_runtime.words.spec import FusionSpec
from hwr_trainer.store.model import StoredClass
from hwr_trainer.validation.trials import UNKNOWN, Trials

UNKNOWN_SHARE = 0.15
"""The share of images that are assumed to show a word outside the lexicon."""

MIN_TRIALS = 20
"""Fewer of a kind of class are no reason to change the weights that it has."""

_PRIOR_STRENGTH = 1.0  # in trials, against a change of one logit per standard deviation of a cue
_WEAK_PRIOR = 0.2  # where the recipe brings no weights to stay near
_MIN_SPREAD = 0.05  # a cue that barely varies in the trials says little about its weight elsewhere
_LOWEST_THRESHOLD = 0.5
_DOUBT = 0.05
# The cues overlap, so a free fit gives some the wrong sign, and then errs on unfamiliar images.
# Whatever is not listed is a distance, and may only lower the confidence.
_SIGNS = {"bias": 0, "score": 1, "lead": 1, "clearance": 1, "scarcity": 0}
_KIND_NAMES = {"samples": "samples", "spelling": "spelling", "both": "samples and spelling"}

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Outcomes:
    """Answers, each with its cues and whether it was right."""

    cues: Array
    right: Array
    legible: Array
    weight: Array
    answer: Array
    """The index of the class that was answered."""
    kind: Array
    """What that class was enrolled from."""
    inside: Array
    """Whether the image's own class was in the lexicon."""

    def where(self, chosen: Array) -> "Outcomes":
        return Outcomes(**{name: array[chosen] for name, array in vars(self).items()})


def trials_needed(max_error: float) -> int:
    """With fewer answers, even no error at all does not show the rate at 95 % confidence."""
    return math.ceil(math.log(_DOUBT) / math.log1p(-max_error))


def calibrated(
    spec: FusionSpec,
    classes: Sequence[StoredClass],
    trials: Trials,
    basis: Literal["generic", "out-of-fold", "scans"],
    max_error: float,
) -> Confidence:
    """The spec's confidence, refitted for each kind of class that the trials cover."""
    if spec.confidence.background is None and len(classes) > 1:
        rivals = np.where(trials.right, 0, trials.scores(spec)).max(axis=1)
        background = float(f"{np.median(rivals):.4g}")
        spec = replace(spec, confidence=replace(spec.confidence, background=background))
    outcomes = answers(spec, classes, trials, typical=basis == "scans")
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


def answers(
    spec: FusionSpec, classes: Sequence[StoredClass], trials: Trials, typical: bool = True
) -> Outcomes:
    """Each trial's answer, and the answer that it would get were its class not in the lexicon.

    A closed recipe would have been trained otherwise, so its trials bring their own unknown words.
    Unless the trials are `typical` of use, the share of those says nothing.
    """
    rows, is_right = [], trials.right
    for image, fused in enumerate(trials.scores(spec)):
        known, others = trials.truth[image] != UNKNOWN, np.flatnonzero(~is_right[image])
        struck = [(False, others)] if known and trials.fused is None else []
        for real, listed in [(True, np.arange(len(fused))), *struck]:
            if len(listed):
                scores = fused[listed]
                if spec.fusion.compares and not real:
                    scores = spec.fuse(
                        trials.distances[:, image, listed], trials.dm[:, image, listed]
                    )
                best = int(scores.argmax())
                place = listed[best]
                answer = trials.classes[image, place]
                entry = classes[answer]
                distances, dm = trials.distances[:, image, place], trials.dm[:, image, place]
                cues = spec.cues(scores, best, distances, dm, entry.samples)
                right, legible = is_right[image, place], trials.legible[image, place]
                rows.append((cues, right, legible, answer, entry.enrolled, known and real))
    cues, right, legible, answer, kind, inside = map(np.array, zip(*rows, strict=True))
    # Scans that hold more unknown words than is assumed are believed.
    share = min(max(UNKNOWN_SHARE, typical * np.mean(trials.truth == UNKNOWN)), 0.9)
    outside_weight = share / (1 - share) * inside.sum() / max((~inside).sum(), 1)
    return Outcomes(cues, right, legible, np.where(inside, 1, outside_weight), answer, kind, inside)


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
    signs = np.array([_SIGNS.get(cue, -1) for cue in (*CUES, *spec.member_names)])
    weights = np.round(fit_logistic(outcomes, spec.weights(prior), strength, signs), 3) + 0.0
    confidence = logistic(outcomes.cues @ weights) * outcomes.legible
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
    named = dict(zip((*CUES, *spec.member_names), weights.tolist(), strict=True))
    return Calibration(named, round(threshold, 6), max_error=max_error)


def fit_logistic(outcomes: Outcomes, prior: Array, strength: float, signs: Array) -> Array:
    """Weighted logistic regression, drawn towards `prior` where scikit-learn's is towards 0.

    signs: for each weight, 1 or -1 to keep it on that side of 0, or 0 to leave it free.
    """
    cues, weight = outcomes.cues, outcomes.weight
    mean, spread = cues.mean(axis=0), cues.std(axis=0)
    # Steps are taken in standardised cues. One that does not vary here keeps its weight.
    basis = np.diag(np.where(spread > 1e-6, 1 / np.maximum(spread, _MIN_SPREAD), 0))
    basis[0] = -mean @ basis
    basis[0, 0] = 1
    standard, offset = cues @ basis, cues @ prior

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
