"""Fits one class. It sees no other class, which is what keeps the lexicon open."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hwr_runtime.arrays import Array, Ink, Tensors
from hwr_trainer.augmentation import distort
from hwr_trainer.classifiers import OneClassModel
from hwr_trainer.model import ModelFolder, StoredClass
from hwr_trainer.recipes import Recipe
from hwr_trainer.scans import Scans, pack_scans, scan_inks
from hwr_trainer.workers import seeded

# Leave-one-out up to this many samples. A larger class is left out in this many groups, since its
# model hardly notices the difference.
_MAX_FOLDS = 8


@dataclass(frozen=True)
class Enrolment:
    label: str
    scans: Scans


def enrol(folder: ModelFolder, recipe: Recipe, seed: int, entry: Enrolment) -> StoredClass:
    inks = scan_inks(entry.scans)
    copies = max(
        recipe.augmentation.copies, math.ceil(recipe.augmentation.min_images / len(inks)) - 1
    )
    images = []
    for key, ink in inks.items():
        rng = seeded(seed, key)
        images += [ink, *(distort(ink, rng) for _ in range(copies))]
    features = extract(recipe, images)
    owners = np.arange(len(inks)).repeat(copies + 1)
    # A lone sample cannot be held out, so a distortion that was not trained on stands in.
    lone = extract(recipe, [distort(images[0], seeded(seed, "stand-in"))]) if len(inks) == 1 else {}

    tensors: Tensors = {}
    held_out = np.empty((len(inks), len(recipe.members)), np.float32)
    for column, member in enumerate(recipe.members):
        vectors = features[member.source]
        fitted = member.classifier.learn(vectors)
        tensors |= {f"{member.name}.{name}": array for name, array in fitted.items()}
        held_out[:, column] = (
            member.classifier.distances(fitted, lone[member.source])
            if lone
            else held_out_distances(member.classifier, vectors, owners)
        )
    return StoredClass(
        label=entry.label,
        tensors=folder.write_tensors(tensors | {"dm": held_out.mean(axis=0)}),
        scans=folder.write_tensors(pack_scans(entry.scans) | {"held_out": held_out}),
        samples=len(inks),
    )


def extract(recipe: Recipe, inks: Iterable[Ink]) -> Tensors:
    """Each source's features, as (images, features)."""
    inks = list(inks)
    return {
        name: np.stack([source(ink) for ink in inks]) for name, source in recipe.sources.items()
    }


def held_out_distances(classifier: OneClassModel, vectors: Array, owners: Array) -> Array:
    """Each sample's distance to a model fitted without it and without its distorted copies.

    owners: (images,) the sample that each vector comes from. A sample's first vector is itself.
    """
    samples, originals = np.unique(owners, return_index=True)
    distances = np.empty(len(samples))
    for fold in range(min(len(samples), _MAX_FOLDS)):
        left_out = samples % _MAX_FOLDS == fold
        fitted = classifier.learn(vectors[owners % _MAX_FOLDS != fold])
        distances[left_out] = classifier.distances(fitted, vectors[originals[left_out]])
    return distances
