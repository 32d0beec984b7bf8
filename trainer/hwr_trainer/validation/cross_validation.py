"""Cross-validates members on a model's own samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_trainer.members.closed_set import (
    Labelled,
    as_distances,
    fit_member,
    fit_sharpness,
    member_logits,
)
from hwr_trainer.members.distances import one_class_distances
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.validation.outputs import Outputs
from hwr_trainer.validation.training_set import TrainingSet
from hwr_trainer.validation.trials import UNKNOWN

_LEFT_OUT = 4  # one class in this many plays the words outside the lexicon
_FAR = 1e3


@dataclass(frozen=True)
class Validated:
    """One member, after cross-validation."""

    member: RecipeMember
    row: int
    """Its place among the members that the classes were enrolled with."""
    taught: Array
    """(samples,) whether it may be trained on each."""
    sharpness: float
    distances: Array
    """(testable samples, classes)"""
    dm: Array


@dataclass(frozen=True)
class Validator:
    folder: ModelFolder
    model: Model
    data: TrainingSet
    jobs: int

    def validate(self, member: RecipeMember, row: int, eligible: Array) -> Validated:
        """eligible: (samples,) those that a closed-set member may draw its share from."""
        data, count = self.data, len(self.model.classes)
        testable, taught = data.testable, self._share(member, eligible)
        truth, folds = data.truth[testable], data.folds[testable]
        if not member.closed:
            distances = self._one_class(row, testable)
            distances[np.arange(len(truth)), truth] = data.held_out[testable, row]
            own = [self.folder.read_tensors(c.tensors)["dm"][row] for c in self.model.classes]
            return Validated(member, row, taught, 1, distances, np.array(own))
        logits, used = np.empty((len(truth), count), np.float32), np.unique(folds)
        tasks = [
            self._task(member, taught, data.folds != f, testable & (data.folds == f)) for f in used
        ]
        for fold, found in zip(used, self._run(tasks, f"Validating {member.name}"), strict=True):
            logits[folds == fold] = found
        known = np.isfinite(logits[np.arange(len(truth)), truth]) & eligible[testable]
        sharpness = fit_sharpness(member, logits[known], truth[known])
        distances = as_distances(logits, sharpness)
        totals = np.bincount(truth, distances[np.arange(len(truth)), truth], count)
        dm = totals / np.maximum(np.bincount(truth, minlength=count), 1)
        return Validated(member, row, taught, sharpness, distances, dm)

    def outputs(self, members: Sequence[Validated]) -> Outputs:
        testable = self.data.testable
        return Outputs(
            np.array([each.distances for each in members], np.float32),
            np.array([each.dm for each in members], np.float32),
            self.data.truth[testable],
            self.data.folds[testable],
        )

    def strangers(self, members: Sequence[Validated], limit: int) -> Outputs:
        """How the members take words outside the lexicon: some classes are left out of one fit.

        A closed-set member spreads all its belief over the classes that it knows, so striking the
        right class from its output would not show this.
        """
        data, count = self.data, len(self.model.classes)
        rng = seeded(self.model.seed, "strangers")
        left_out = rng.permutation(count)[::_LEFT_OUT]
        tried = np.zeros(len(data.truth), bool)
        tried[rng.permutation(np.flatnonzero(np.isin(data.truth, left_out)))[:limit]] = True
        rest = ~np.isin(data.truth, left_out)
        tasks = [self._task(v.member, v.taught, rest, tried) for v in members if v.member.closed]
        logits, distances = self._run(tasks, "Trying unknown words"), []
        for each in members:
            if each.member.closed:
                distances.append(as_distances(next(logits), each.sharpness))
            else:
                distances.append(self._one_class(each.row, tried))
                distances[-1][:, left_out] = _FAR * each.member.scale
        dm = np.array([each.dm for each in members], np.float32)
        return Outputs(np.array(distances), dm, np.full(tried.sum(), UNKNOWN), data.folds[tried])

    def fit(self, members: Sequence[Validated]) -> dict[str, Tensors]:
        """The closed-set members, on all that they may be taught."""
        closed = [each for each in members if each.member.closed]
        tasks = [(v.member, self.data.images(v.member, v.taught), self.model.seed) for v in closed]
        fitted = in_parallel(_fit, tasks, self.jobs, "Fitting members")
        return {
            each.member.name: tensors | {"sharpness": np.array([each.sharpness], np.float32)}
            for tensors, each in zip(fitted, closed, strict=True)
        }

    def _share(self, member: RecipeMember, eligible: Array) -> Array:
        """The member's own draw of its share of each class."""
        rng, taught = seeded(self.model.seed, member.name), np.zeros_like(eligible)
        for index in np.unique(self.data.truth[eligible]):
            own = np.flatnonzero(eligible & (self.data.truth == index))
            taught[rng.permutation(own)[: int(np.ceil(member.share * len(own)))]] = True
        return taught

    def _one_class(self, row: int, chosen: Array) -> Array:
        return one_class_distances(self.folder, self.model, row, self.data.originals(chosen))

    def _task(self, member: RecipeMember, taught: Array, train: Array, test: Array) -> "_Task":
        images = self.data.images(member, taught & train if (taught & train).any() else train)
        features = np.array(self.data.originals(test)[member.source])
        return _Task(member, images, self.model.seed, features, len(self.model.classes))

    def _run(self, tasks: Sequence["_Task"], title: str) -> Iterator[Array]:
        return iter(list(in_parallel(_Task.logits, tasks, self.jobs, title)))


@dataclass(frozen=True)
class _Task:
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
