"""How each kind of member is cross-validated."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.words.scoring import Scorer
from hwr_trainer.classifiers.transforms import fit_transforms, transformed
from hwr_trainer.members.closed_set import (
    Labelled,
    as_distances,
    closed_classifier,
    fit_member,
    fit_sharpness,
    member_logits,
)
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.validation.training_set import TrainingSet

_TUNING_CLASSES, _TUNING_SAMPLES = 40, 1200
_FAR = 1e3  # a scaled distance that gives no evidence


@dataclass(frozen=True)
class Validated:
    """One member, after cross-validation."""

    member: RecipeMember
    row: int
    """Its place among the members that the classes were enrolled with."""
    trained_on: Array
    """(samples,) whether each is among its training samples."""
    sharpness: float
    """The factor on a closed-set member's logits."""
    distances: Array
    """(testable samples, classes), out of fold."""
    dm: Array
    """(classes,) the mean of those distances over each class's own samples."""


@dataclass(frozen=True, eq=False)
class MemberValidation(ABC):
    """Measures held-out samples with members of one kind."""

    folder: ModelFolder
    model: Model
    data: TrainingSet
    jobs: int

    def tuned(self, member: RecipeMember) -> RecipeMember:
        """Return the member with any parameters that its classifier searches for chosen."""
        return member

    @abstractmethod
    def validate(self, member: RecipeMember, row: int, eligible: Array) -> Validated:
        """Measure every testable sample out of fold."""

    @abstractmethod
    def without_classes(
        self, members: Sequence[Validated], left_out: Array, tried: Array
    ) -> dict[str, Array]:
        """Measure the `tried` samples as if the `left_out` classes were not in the lexicon.

        Returns distances (tried samples, classes) by the members' names.
        """


class OneClassValidation(MemberValidation):
    """Validates one-class members, from the held-out distances that enrolment has stored."""

    def validate(self, member: RecipeMember, row: int, eligible: Array) -> Validated:
        testable = self.data.testable
        distances, truth = self._distances(row, testable), self.data.truth[testable]
        distances[np.arange(len(truth)), truth] = self.data.held_out[testable, row]
        return Validated(member, row, eligible, 1, distances, self._scorer.model.tensors.dm[row])

    def without_classes(
        self, members: Sequence[Validated], left_out: Array, tried: Array
    ) -> dict[str, Array]:
        found = {each.member.name: self._distances(each.row, tried) for each in members}
        for each in members:
            found[each.member.name][:, left_out] = _FAR * each.member.scale
        return found

    @cached_property
    def _scorer(self) -> Scorer:
        return stored_scorer(self.folder, self.model)

    def _distances(self, row: int, chosen: Array) -> Array:
        features = self.data.originals(chosen)[self.model.recipe.members[row].source]
        if not features:
            return np.empty((0, len(self.model.classes)), np.float32)
        return self._scorer.members[row](features, self._scorer.all_classes).astype(np.float32)


class ClosedSetValidation(MemberValidation):
    """Validates a closed-set member, by fitting it again for each fold."""

    def tuned(self, member: RecipeMember) -> RecipeMember:
        """Tune the classifier on a subset of the samples, since all might take hours."""
        data, rng = self.data, seeded(self.model.seed, "tuning")
        classes = rng.permutation(data.truth.max() + 1)[:_TUNING_CLASSES]
        samples = rng.permutation(np.flatnonzero(np.isin(data.truth, classes)))
        some = np.sort(samples[:_TUNING_SAMPLES])
        features = np.array(data.originals(some)[member.source])
        vectors = transformed(fit_transforms(member.transforms, features), features)
        classifier = closed_classifier(member).tuned(vectors, data.truth[some], data.folds[some])
        return replace(member, classifier=classifier)

    def validate(self, member: RecipeMember, row: int, eligible: Array) -> Validated:
        data, count = self.data, len(self.model.classes)
        testable, drawn = data.testable, self._draw_share(member, eligible)
        truth, folds = data.truth[testable], data.folds[testable]
        logits, used = np.empty((len(truth), count), np.float32), np.unique(folds)
        tasks = [
            self._task(member, drawn, data.folds != f, testable & (data.folds == f)) for f in used
        ]
        for fold, found in zip(used, self._run(tasks, f"Validating {member.name}"), strict=True):
            logits[folds == fold] = found
        known = np.isfinite(logits[np.arange(len(truth)), truth]) & eligible[testable]
        sharpness = fit_sharpness(member, logits[known], truth[known])
        distances = as_distances(logits, sharpness)
        totals = np.bincount(truth, distances[np.arange(len(truth)), truth], count)
        dm = totals / np.maximum(np.bincount(truth, minlength=count), 1)
        return Validated(member, row, drawn, sharpness, distances, dm)

    def without_classes(
        self, members: Sequence[Validated], left_out: Array, tried: Array
    ) -> dict[str, Array]:
        """Fit each member again without the left-out classes.

        A member shares all its probability among the classes that it knows, so deleting a class
        from its output would not show how it scores an unknown word.
        """
        rest = ~np.isin(self.data.truth, left_out)
        tasks = [self._task(each.member, each.trained_on, rest, tried) for each in members]
        return {
            each.member.name: as_distances(logits, each.sharpness)
            for each, logits in zip(members, self._run(tasks, "Trying unknown words"), strict=True)
        }

    def fit(self, members: Sequence[Validated]) -> dict[str, Tensors]:
        """Fit the members on all their training samples. Returns their tensors by name."""
        tasks = [
            (each.member, self.data.images(each.member, each.trained_on), self.model.seed)
            for each in members
        ]
        fitted = in_parallel(_fit, tasks, self.jobs, "Fitting members")
        return {
            each.member.name: tensors | {"sharpness": np.array([each.sharpness], np.float32)}
            for tensors, each in zip(fitted, members, strict=True)
        }

    def _draw_share(self, member: RecipeMember, eligible: Array) -> Array:
        """Draw the member's own random `share` of each class's eligible samples."""
        rng, drawn = seeded(self.model.seed, member.name), np.zeros_like(eligible)
        for index in np.unique(self.data.truth[eligible]):
            own = np.flatnonzero(eligible & (self.data.truth == index))
            drawn[rng.permutation(own)[: int(np.ceil(member.share * len(own)))]] = True
        return drawn

    def _task(self, member: RecipeMember, drawn: Array, train: Array, test: Array) -> "_Task":
        images = self.data.images(member, drawn & train if (drawn & train).any() else train)
        features = np.array(self.data.originals(test)[member.source])
        return _Task(member, images, self.model.seed, features, len(self.model.classes))

    def _run(self, tasks: Sequence["_Task"], title: str) -> list[Array]:
        return list(in_parallel(_Task.logits, tasks, self.jobs, title))


@dataclass(frozen=True)
class _Task:
    """One fit and its test, to be sent to a worker."""

    member: RecipeMember
    train: Labelled
    seed: int
    test: Array
    classes: int

    def logits(self) -> Array:
        tensors = _fit((self.member, self.train, self.seed))
        return member_logits(self.member, tensors, self.test, self.classes)


def _fit(task: tuple[RecipeMember, Labelled, int]) -> Tensors:
    member, data, seed = task
    return fit_member(member, data, int(seeded(seed, member.name).integers(2**30)))
