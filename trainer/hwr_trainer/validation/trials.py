"""Trials: how a model scores images that it has not been trained on.

Out-of-fold trials need no further fitting. The one-class models of other classes never saw a
sample, and enrolment has stored its held-out distance to its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.words.confidence import logistic
from hwr_runtime.words.shortlist import Centres, nearest
from hwr_runtime.words.spec import FusionSpec
from hwr_runtime.words.stack import Stack, member_tensors
from hwr_trainer.extraction import extract_scans
from hwr_trainer.members.distances import all_distances
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import unpack_scans

UNKNOWN = -1


@dataclass(frozen=True)
class Trials:
    truth: Array
    """(images,) the index of each image's class, or UNKNOWN."""
    classes: Array
    """(images, listed) the classes on each image's shortlist."""
    distances: Array
    """(members, images, listed)"""
    dm: Array
    """(members, images, listed)"""
    legible: Array
    """(images, listed) the probability that the image is not crossed out or noise."""
    fused: Array | None = None
    """(images, listed) the scores, where it takes a trained combiner's tables to get them."""

    @property
    def right(self) -> Array:
        """(images, listed)"""
        return self.classes == self.truth[:, None]

    def scores(self, spec: FusionSpec) -> Array:
        """(images, listed)"""
        if self.fused is not None:
            return self.fused
        if spec.fusion.compares:
            each = (array.transpose(1, 0, 2) for array in (self.distances, self.dm))
            return np.array(list(map(spec.fuse, *each)))
        members = len(self.distances)
        fused = spec.fuse(self.distances.reshape(members, -1), self.dm.reshape(members, -1))
        return fused.reshape(self.classes.shape)


def out_of_fold(
    folder: ModelFolder, model: Model, chosen: Sequence[int], limit: int, jobs: int
) -> Trials:
    """About `limit` stored samples of the chosen classes, spread evenly over them."""
    chosen = seeded(model.seed, "trials").permutation(chosen)[:limit].tolist()
    scans, truth, held_out = [], [], []
    for index in chosen:
        stored = folder.read_tensors(model.classes[index].scans)
        own = sorted(unpack_scans(stored).items())[: limit // len(chosen)]
        scans += [png for _, png in own]
        truth += [index] * len(own)
        held_out.append(stored["held_out"][: len(own)])
    return run_trials(folder, model, scans, np.array(truth), jobs, np.concatenate(held_out))


def run_trials(
    folder: ModelFolder,
    model: Model,
    scans: Sequence[bytes],
    truth: Array,
    jobs: int,
    held_out: Array | None = None,
) -> Trials:
    """held_out: (images, members), distances that replace those to each image's own class."""
    recipe, count = model.recipe, len(model.classes)
    features = extract_scans(folder, recipe, scans, jobs)
    table = all_distances(folder, model, features) if recipe.is_closed else None

    def measure(row: int, index: int, tensors: Tensors, images: Array) -> Array:
        if table is not None:
            return table[row, images, index]
        member = recipe.members[row]
        inputs = [features[member.source][image] for image in images]
        found = (
            member.distances(member_tensors(tensors, member.name), inputs) * tensors["gain"][row]
        )
        return (
            found
            if held_out is None
            else np.where(truth[images] == index, held_out[images, row], found)
        )

    everyone = np.arange(len(scans))
    if recipe.shortlist and count > (length := recipe.shortlist.length(count)):
        row = recipe.member_names.index(recipe.shortlist.member)
        centres = _centres(folder, model, row)
        vectors = features[recipe.members[row].source]
        classes = np.array([nearest(centres.distances(vector), length) for vector in vectors])
    else:
        classes = np.tile(np.arange(count), (len(scans), 1))

    distances, dm = np.empty((2, len(recipe.members), *classes.shape))
    spoilt = recipe.confidence.spoilt
    legible = np.ones(classes.shape)
    for index in np.unique(classes):
        tensors = folder.read_tensors(model.classes[index].tensors)
        images, places = np.nonzero(classes == index)
        dm[:, images, places] = tensors["dm"][:, None]
        for row in range(len(recipe.members)):
            distances[row, images, places] = measure(row, index, tensors, images)
        if spoilt:
            logits = np.array([features[spoilt][image].max() for image in images])
            legible[images, places] = logistic(tensors["tolerance"] - logits)
    fused = None
    if recipe.is_closed:
        tables = folder.read_tensors(model.tables) if model.tables else {}
        fused = np.array([recipe.fuse(distances[:, i], dm[:, i], tables) for i in everyone])
    return Trials(truth, classes, distances, dm, legible, fused)


def _centres(folder: ModelFolder, model: Model, row: int) -> Centres:
    stored = [folder.read_tensors(entry.tensors) for entry in model.classes]
    own = [member_tensors(tensors, model.recipe.members[row].name) for tensors in stored]
    return Centres(Stack.of(own), np.array([tensors["gain"][row] for tensors in stored]))
