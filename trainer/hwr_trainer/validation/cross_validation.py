"""Cross-validates a recipe's members on the model's own samples, with folds by writer."""

from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.validation.members import (
    ClosedSetValidation,
    MemberValidation,
    OneClassValidation,
    Validated,
)
from hwr_trainer.validation.training_set import TrainingSet
from hwr_trainer.validation.trials import UNKNOWN, Trials

_LEFT_OUT = 4  # one class in this many stands for the words outside the lexicon


class Validator:
    """Validates members of either kind, and gathers their distances into trials."""

    def __init__(self, folder: ModelFolder, model: Model, data: TrainingSet, jobs: int) -> None:
        self.model, self.data = model, data
        self._one_class = OneClassValidation(folder, model, data, jobs)
        self._closed_set = ClosedSetValidation(folder, model, data, jobs)

    def validate(self, member: RecipeMember, row: int, eligible: Array, tune: bool) -> Validated:
        """Validate the member in one `row` of the class files.

        eligible: (samples,) those that it may be trained on. With `tune`, its classifier first
        chooses its own parameters.
        """
        kind = self._kind_of(member)
        return kind.validate(kind.tuned(member) if tune else member, row, eligible)

    def trials(self, members: Sequence[Validated]) -> Trials:
        """Gather the members' out-of-fold distances."""
        testable = self.data.testable
        distances = np.array([each.distances for each in members], np.float32)
        return Trials.of_all_classes(
            distances, _dm(members), self.data.truth[testable], self.data.folds[testable]
        )

    def out_of_lexicon(self, members: Sequence[Validated], limit: int) -> Trials:
        """Run trials on up to `limit` samples of classes that the members are not given."""
        data, rng = self.data, seeded(self.model.seed, "strangers")
        left_out = rng.permutation(len(self.model.classes))[::_LEFT_OUT]
        tried = np.zeros(len(data.truth), bool)
        tried[rng.permutation(np.flatnonzero(np.isin(data.truth, left_out)))[:limit]] = True
        by_name: dict[str, Array] = {}
        for kind, own in self._by_kind(members).items():
            by_name |= kind.without_classes(own, left_out, tried)
        distances = np.array([by_name[each.member.name] for each in members])
        truth = np.full(tried.sum(), UNKNOWN)
        return Trials.of_all_classes(distances, _dm(members), truth, data.folds[tried])

    def fit(self, members: Sequence[Validated]) -> dict[str, Tensors]:
        """Fit the closed-set members on all their samples. Returns their tensors by name."""
        return self._closed_set.fit(self._by_kind(members).get(self._closed_set, []))

    def _kind_of(self, member: RecipeMember) -> MemberValidation:
        return self._closed_set if member.closed else self._one_class

    def _by_kind(self, members: Sequence[Validated]) -> dict[MemberValidation, list[Validated]]:
        groups: dict[MemberValidation, list[Validated]] = {}
        for each in members:
            groups.setdefault(self._kind_of(each.member), []).append(each)
        return groups


def _dm(members: Sequence[Validated]) -> Array:
    return np.array([each.dm for each in members], np.float32)
