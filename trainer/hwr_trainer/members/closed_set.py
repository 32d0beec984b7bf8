"""Fits and runs a closed-set member: its transforms, script-style stage, classifier and scores."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import softmax

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.words.members import MemberModel
from hwr_runtime.words.stack import member_tensors
from hwr_trainer.classifiers import ClosedSetModel
from hwr_trainer.classifiers.transforms import fit_transforms, transformed
from hwr_trainer.members.base import ClassData, MemberShare, MemberTrainer
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder

FLOOR = 1e-3
"""Added to every score. Most k-NN scores are 0, which would be a veto in the product rule."""

_CHUNK = 256  # images classified at a time
_SHARPNESS_SAMPLES = 2000  # the most samples that the sharpness is fitted to


@dataclass(frozen=True)
class Labelled:
    """The training data of one member: each image's features, class and script style."""

    features: Array
    truth: Array
    """(images,) indices into the lexicon."""
    styles: Array
    """(images,) indices into the model's script styles, or -1 where none is given."""

    def __getitem__(self, chosen: Array) -> "Labelled":
        return Labelled(self.features[chosen], self.truth[chosen], self.styles[chosen])


class ClosedSetTrainer(MemberTrainer):
    """The trainer of a closed-set member, which stores nothing when a class is enrolled.

    `fit_member` fits the member afterwards, on all the classes together.
    """

    @property
    def enrolment_sources(self) -> set[str]:
        return set()

    def enrol(self, data: ClassData) -> MemberShare:
        return MemberShare({}, gain=1, held_out=np.zeros(data.samples))

    def twin(self, folder: ModelFolder, model: Model) -> MemberModel:
        def distances(features: Sequence[Array], tensors: Tensors, rows: int) -> Array:
            fitted = folder.read_tensors(model.members[self.member.name])
            logits = member_logits(self.member, fitted, np.array(features), rows)
            return as_distances(logits, fitted["sharpness"])

        return distances


def closed_classifier(member: RecipeMember) -> ClosedSetModel:
    """Return the member's classifier, which must be a closed-set one."""
    assert isinstance(member.classifier, ClosedSetModel)
    return member.classifier


def fit_member(member: RecipeMember, data: Labelled, seed: int) -> Tensors:
    """Fit a closed-set member, and return its tensors.

    They hold the transforms, and one classifier (an "expert") under `expert0.`. If the member has a
    style stage and the data has several script styles, they hold a style classifier under `style.`
    and an expert for each style: `expert0.`, `expert1.` and so on.
    """
    tensors = fit_transforms(member.transforms, data.features)
    vectors, styles = transformed(tensors, data.features), np.unique(data.styles[data.styles >= 0])
    groups, parts = [np.ones(len(vectors), bool)], {}
    if member.style and len(styles) > 1:
        known = data.styles >= 0
        parts["style"] = _learn(member.style, vectors[known], data.styles[known], seed)
        # A class that nobody wrote in some style must still be readable in it.
        groups = [
            (data.styles == style) | ~known | ~np.isin(data.truth, data.truth[data.styles == style])
            for style in styles
        ]
    for index, own in enumerate(groups):
        parts[f"expert{index}"] = _learn(
            closed_classifier(member), vectors[own], data.truth[own], seed
        )
    return tensors | {f"{part}.{k}": v for part, own in parts.items() for k, v in own.items()}


def member_logits(member: RecipeMember, tensors: Tensors, features: Array, classes: int) -> Array:
    """Return a member's logits (images, classes), with -inf for a class it was not trained on."""
    vectors, routes = transformed(tensors, features), experts_for(member, tensors, features)
    logits = np.full((len(vectors), classes), -np.inf, np.float32)
    for index in np.unique(routes):
        expert, images = member_tensors(tensors, f"expert{index}"), np.flatnonzero(routes == index)
        found = _logits(closed_classifier(member), expert, vectors[images])
        logits[images[:, None], expert["classes"]] = found
    return logits


def experts_for(member: RecipeMember, tensors: Tensors, features: Array) -> Array:
    """Return the index (images,) of the expert for each image's recognised script style."""
    if member.style and (gate := member_tensors(tensors, "style")):
        return _logits(member.style, gate, transformed(tensors, features)).argmax(axis=1)
    return np.zeros(len(features), int)


def as_distances(logits: Array, sharpness: float | Array) -> Array:
    """Turn logits (images, classes) into distances: minus the log of each floored probability.

    The evidence exp(−d) that fusion uses is then that probability.
    """
    return -np.log((softmax(logits * np.float32(sharpness), axis=1) + FLOOR) / (1 + FLOOR))


def fit_sharpness(member: RecipeMember, logits: Array, truth: Array) -> float:
    """Fit the factor on out-of-fold logits (an inverse temperature) that minimises the log loss."""
    if closed_classifier(member).gives_probabilities or not len(truth):
        return 1.0
    rows = np.arange(0, len(truth), 1 + len(truth) // _SHARPNESS_SAMPLES)

    def loss(log: float) -> float:
        distances = as_distances(logits[rows], np.exp(log))
        # Without the penalty, the factor would grow without limit when there is no mistake.
        return distances[np.arange(len(rows)), truth[rows]].sum(dtype=float) + 0.5 * np.exp(log)

    start = min(np.arange(-9.0, 3), key=loss)  # FLOOR gives the loss several local minima
    best = minimize_scalar(loss, bounds=(start - 1, start + 1), options={"xatol": 0.01})
    return float(f"{np.exp(best.x):.3g}")


def _learn(classifier: ClosedSetModel, vectors: Array, truth: Array, seed: int) -> Tensors:
    """Fit a classifier to the classes that occur, and list those in the tensor `classes`."""
    classes, compact = np.unique(truth, return_inverse=True)
    tensors = classifier.learn(vectors, compact, seed) if len(classes) > 1 else {}
    return tensors | {"classes": classes.astype(np.int32)}


def _logits(classifier: ClosedSetModel, tensors: Tensors, vectors: Array) -> Array:
    if len(tensors["classes"]) == 1:
        return np.zeros((len(vectors), 1))
    chunks = (vectors[start : start + _CHUNK] for start in range(0, len(vectors), _CHUNK))
    return np.concatenate([classifier.logits(tensors, chunk) for chunk in chunks])
