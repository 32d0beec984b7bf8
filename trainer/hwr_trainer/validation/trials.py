"""Trials: every member's distances from labelled images that it was not trained on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.decision.members import Scores
from hwr_runtime.words.spec import FusionSpec
from hwr_trainer.classifiers.combiners import learn_tables

UNKNOWN = -1
"""The truth of an image whose word is not in the lexicon."""


@dataclass(frozen=True)
class Trials:
    """A table of distances, which can be fused again under any rule without running a member."""

    truth: Array
    """(images,) the index of each image's class, or UNKNOWN."""
    folds: Array
    """(images,) the fold that each was held out with."""
    classes: Array
    """(images, listed) the classes on each image's shortlist."""
    distances: Array
    """(members, images, listed)"""
    dm: Array
    """(members, classes), for the whole lexicon."""
    illegibility: Array | None = None
    """(images,) the logit that each is crossed out or noise, where that was measured."""

    @classmethod
    def of_all_classes(
        cls, distances: Array, dm: Array, truth: Array, folds: Array | None = None
    ) -> "Trials":
        """Make trials with no shortlist. distances: (members, images, classes)."""
        classes = np.broadcast_to(np.arange(distances.shape[2]), distances.shape[1:])
        return cls(truth, np.zeros_like(truth) if folds is None else folds, classes, distances, dm)

    @property
    def right(self) -> Array:
        """(images, listed) whether each listed class is the image's own."""
        return self.classes == self.truth[:, None]

    @property
    def hits(self) -> Array:
        """(members, images) whether each member's nearest class is the right one."""
        places = [np.nan_to_num(each, nan=np.inf).argmin(axis=1) for each in self.distances]
        return self.right[np.arange(len(self.truth)), np.array(places)]

    def of_members(self, rows: Sequence[int]) -> "Trials":
        return replace(self, distances=self.distances[list(rows)], dm=self.dm[list(rows)])

    def of_images(self, chosen: Array) -> "Trials":
        """Keep the images that indices or a mask choose."""
        return Trials(
            self.truth[chosen],
            self.folds[chosen],
            self.classes[chosen],
            self.distances[:, chosen],
            self.dm,
            None if self.illegibility is None else self.illegibility[chosen],
        )

    def thinned(self, limit: int) -> "Trials":
        """Keep at most `limit` images, spread evenly."""
        return self.of_images(np.arange(0, len(self.truth), max(1, -(-len(self.truth) // limit))))

    def closest(self, spec: FusionSpec, count: int) -> "Trials":
        """Keep `count` classes for each image: its own, first, and then its strongest rivals.

        An image whose own class is not listed is left out.
        """
        kept = self.of_images(np.flatnonzero(self.right.any(axis=1)))
        places = np.argsort(-(kept.scores(spec) + 2 * kept.right), axis=1)[:, :count]
        at = np.arange(len(places))[:, None], places
        return replace(kept, classes=kept.classes[at], distances=kept.distances[:, *at])

    def tables(self, spec: FusionSpec) -> Tensors:
        """Learn the tables of the spec's combiner, if it is a trained one. No shortlist allowed."""
        return learn_tables(spec, self.distances, self.truth)

    def scores(self, spec: FusionSpec, tables: Tensors | None = None) -> Array:
        """Fuse the distances into scores (images, listed)."""
        distances = list(self.distances.transpose(1, 0, 2))
        fused = spec.fuse_each(list(self.classes), distances, self.dm, tables)
        return np.reshape(fused, self.classes.shape)

    def held_out_scores(self, spec: FusionSpec, others: "Trials | None" = None) -> Array:
        """Score these images, or `others`, each with tables learnt here without its own fold."""
        scored = others or self
        if not spec.fusion.rule.is_trained:
            return scored.scores(spec)
        scores = np.empty(scored.classes.shape)
        for fold in np.unique(scored.folds):
            tables = self.of_images(self.folds != fold).tables(spec)
            own = scored.folds == fold
            scores[own] = scored.of_images(own).scores(spec, tables)
        return scores

    def readings(self, scores: Array) -> Iterator[Scores]:
        """Yield each image with its `scores`, in the form that the runtime's judge takes."""
        logits = repeat(None) if self.illegibility is None else iter(self.illegibility)
        return map(Scores, self.classes, self.distances.transpose(1, 0, 2), scores, logits)
