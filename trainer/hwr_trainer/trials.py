"""Out-of-fold trials: how a model scores samples that it has not been trained on.

A one-class model of another class never saw a sample. Only the distance to the sample's own class
needs holding out, and enrolment has stored that. So these trials need no further fitting.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime.arrays import Array
from hwr_runtime.spec import FusionSpec
from hwr_runtime.stack import member_tensors
from hwr_trainer.enrolment import extract
from hwr_trainer.model import ModelFolder, StoredClass
from hwr_trainer.recipes import Recipe
from hwr_trainer.scans import scan_inks, unpack_scans


@dataclass(frozen=True)
class Trials:
    distances: Array
    """(members, samples, classes)"""
    dm: Array
    """(members, classes)"""
    truth: Array
    """(samples,) the index of each sample's class."""

    def own(self) -> Array:
        """(members, samples) the distance from each sample to its own class."""
        return self.distances[:, np.arange(len(self.truth)), self.truth]

    def scores(self, spec: FusionSpec) -> Array:
        """(samples, classes)"""
        members, samples, classes = self.distances.shape
        fused = spec.fuse(self.distances.reshape(members, -1), np.tile(self.dm, samples))
        return fused.reshape(samples, classes)


def run_trials(
    folder: ModelFolder, recipe: Recipe, classes: Sequence[StoredClass], each: int
) -> Trials:
    """Up to `each` samples of every class, against all of these classes."""
    inks, truth, held_out = [], [], []
    for index, entry in enumerate(classes):
        stored = folder.read_tensors(entry.scans)
        own = list(scan_inks(unpack_scans(stored)).values())[:each]
        inks += own
        truth += [index] * len(own)
        held_out.append(stored["held_out"][: len(own)])
    features = extract(recipe, inks)

    distances = np.empty((len(recipe.members), len(inks), len(classes)))
    dm = np.empty((len(recipe.members), len(classes)))
    for index, entry in enumerate(classes):
        tensors = folder.read_tensors(entry.tensors)
        dm[:, index] = tensors["dm"]
        for row, member in enumerate(recipe.members):
            fitted = member_tensors(tensors, member.name)
            distances[row, :, index] = member.classifier.distances(fitted, features[member.source])
    distances[:, np.arange(len(inks)), truth] = np.concatenate(held_out).T
    return Trials(distances, dm, np.array(truth))
