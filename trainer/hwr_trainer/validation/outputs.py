"""Every member's distance from some labelled images to every class, and their fusion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.words.spec import FusionSpec
from hwr_trainer.classifiers.combiners import learn_tables
from hwr_trainer.validation.trials import Trials


@dataclass(frozen=True)
class Outputs:
    distances: Array
    """(members, images, classes)"""
    dm: Array
    """(members, classes)"""
    truth: Array
    folds: Array

    def of_members(self, rows: Sequence[int]) -> "Outputs":
        return replace(self, distances=self.distances[list(rows)], dm=self.dm[list(rows)])

    def of_images(self, chosen: Array) -> "Outputs":
        return Outputs(self.distances[:, chosen], self.dm, self.truth[chosen], self.folds[chosen])

    def thinned(self, limit: int) -> Array:
        """The indices of at most `limit` images, spread evenly."""
        return np.arange(0, len(self.truth), max(1, -(-len(self.truth) // limit)))

    @property
    def hits(self) -> Array:
        """(members, images)"""
        answers = [np.nan_to_num(each, nan=np.inf).argmin(axis=1) for each in self.distances]
        return np.array(answers) == self.truth

    def tables(self, spec: FusionSpec) -> Tensors:
        return learn_tables(spec, self.distances, self.truth)

    def scores(self, spec: FusionSpec, tables: Tensors) -> Array:
        """(images, classes)"""
        each = self.distances.transpose(1, 0, 2)
        fused = [spec.fuse(d.astype(np.float64), self.dm, tables) for d in each]
        return np.reshape(fused, self.distances.shape[1:])

    def held_out_scores(self, spec: FusionSpec, images: "Outputs | None" = None) -> Array:
        """For these images or others, each with tables that were learnt without its fold."""
        images = images or self
        scores = np.empty(images.distances.shape[1:])
        for fold in np.unique(images.folds):
            trained = spec.fusion.rule.is_trained
            tables = self.of_images(self.folds != fold).tables(spec) if trained else {}
            scores[images.folds == fold] = images.of_images(images.folds == fold).scores(
                spec, tables
            )
        return scores

    def trials(self, fused: Array | None = None) -> Trials:
        shape = self.distances.shape
        classes = np.broadcast_to(np.arange(shape[2]), shape[1:])
        dm = np.broadcast_to(self.dm[:, None], shape)
        return Trials(self.truth, classes, self.distances, dm, np.ones(shape[1:]), fused)
