"""Loads all of a model's samples at once, as closed-set members and trained combiners need them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_trainer.extraction import Extraction, Features, with_copies
from hwr_trainer.members.closed_set import Labelled
from hwr_trainer.parallel.workers import in_parallel
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import notes_of, scan_inks, unpack_scans
from hwr_trainer.validation.folds import assign_folds


@dataclass(frozen=True)
class TrainingSet:
    """The features, classes and folds of every sample that a model stores.

    A "sample" is a stored scan. An "image" is a sample or one of its distorted copies.
    """

    truth: Array
    """(samples,) the index of each one's class."""
    folds: Array
    """(samples,) the cross-validation fold of each."""
    styles: Array
    """(samples,) the index of each one's script style, or -1 where none is given."""
    held_out: Array
    """(samples, members) the one-class members' held-out distances to a sample's own class."""
    features: Features
    """By source, the features of every image: each sample, then its distorted copies."""
    owners: Array
    """(images,) the index of the sample that each image comes from."""

    @classmethod
    def load(cls, folder: ModelFolder, model: Model, jobs: int, copies: bool) -> "TrainingSet":
        """Compute the features of every stored sample, and with `copies` of distorted ones."""
        total = sum(entry.samples for entry in model.classes)
        read = partial(_read_class, Extraction.of(folder, model.recipe), model.seed, total, copies)
        stored = [folder.read_scans(entry) for entry in model.classes]
        parts = list(in_parallel(read, stored, jobs, "Extracting features"))
        features, owners, notes, held_out = zip(*parts, strict=True)
        counts = np.array([len(own) for own in notes])
        truth = np.arange(len(parts)).repeat(counts)
        writers, styles = zip(*(note for own in notes for note in own), strict=True)
        return cls(
            truth,
            assign_folds(truth, writers, model.recipe.design.folds, model.seed),
            np.unique(["", *styles], return_inverse=True)[1][1:] - 1,
            np.concatenate(held_out),
            {name: [value for own in features for value in own[name]] for name in features[0]},
            np.concatenate(list(map(np.add, owners, counts.cumsum() - counts))),
        )

    @property
    def testable(self) -> Array:
        """(samples,) whether each can be tested: its class has samples in another fold."""
        held = np.zeros((self.folds.max() + 1, self.truth.max() + 1))
        np.add.at(held, (self.folds, self.truth), 1)
        return held[self.folds, self.truth] < held.sum(axis=0)[self.truth]

    def images(self, member: RecipeMember, chosen: Array) -> Labelled:
        """Return a member's training data: the samples in the mask `chosen`, and their copies."""
        rows = np.flatnonzero(chosen[self.owners])
        features = np.array([self.features[member.source][row] for row in rows])
        return Labelled(features, self.truth[self.owners[rows]], self.styles[self.owners[rows]])

    def originals(self, chosen: Array) -> Features:
        """Return every source's features for the `chosen` samples, without distorted copies."""
        rows = np.unique(self.owners, return_index=True)[1][chosen]
        return {name: [values[row] for row in rows] for name, values in self.features.items()}


def _read_class(
    extraction: Extraction, seed: int, total: int, wants_copies: bool, stored: Tensors
) -> tuple[Features, Array, list[tuple[str, str]], Array]:
    """Return one class's features, owners, (writer, style) pairs and held-out distances."""
    recipe, scans = extraction.recipe, unpack_scans(stored)
    inks = scan_inks(scans, recipe.cleaning)
    copies = recipe.augmentation.count_among(len(inks), total) if wants_copies else 0
    images, owners = with_copies(inks, copies, seed)
    notes = [notes_of(scans[key]) for key in inks]
    return extraction(images), owners, notes, stored["held_out"][: len(inks)]
