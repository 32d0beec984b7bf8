"""Fits one class. It sees no other class, which is what keeps the lexicon open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.bundle.tensors import pack_tensors
from hwr_runtime.version import __version__
from hwr_runtime.words.stack import Stack
from hwr_trainer.classifiers import OneClassModel
from hwr_trainer.classifiers.spelling import spell
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.extraction import Extraction, Features, with_copies
from hwr_trainer.fitting.spellings import borne_out, spellings_of
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes import Recipe, RecipeMember
from hwr_trainer.store.model import StoredClass
from hwr_trainer.store.scans import Scans, pack_scans, scan_inks
from hwr_trainer.synthesis.augmentation import distort
from hwr_trainer.synthesis.words import synthesise, synthesiser_with

# Leave-one-out up to this many samples. A larger class is left out in this many groups, since its
# model hardly notices the difference.
_MAX_FOLDS = 8
_STAND_INS = 4
_SYNTHETIC = -1
_TOLERANCE = 1.0  # real writing looks a little more spoilt than the synthetic kind
_SUSPECT = -4.0  # a logit of being spoilt that starts to cost confidence
_TOLERANCE_MARGIN = 6.0  # logits above how spoilt a class's own samples look


@dataclass(frozen=True)
class Enrolment:
    word: Word
    scans: Scans


@dataclass(frozen=True)
class Enroller:
    """It touches no file, so it can run on any machine."""

    extraction: Extraction
    seed: int
    fonts: tuple[bytes, ...]

    @property
    def recipe(self) -> Recipe:
        return self.extraction.recipe

    def works(self, entries: Sequence[Enrolment]) -> list[str]:
        """For each, a digest of all that its result depends on."""
        shared = __version__, self.seed, digest(to_json(self.recipe)), *map(digest, self.fonts)
        own = (
            (e.word.label, e.word.spellings, e.word.code, sorted(map(digest, e.scans.values())))
            for e in entries
        )
        return [digest(ascii((shared, each)).encode()) for each in own]

    def __call__(self, entry: Enrolment) -> tuple[StoredClass, list[bytes]]:
        """The class, and the objects that it names."""
        word, inks = entry.word, scan_inks(entry.scans)
        is_open = not all(member.closed for member in self.recipe.members)
        copies = self.recipe.augmentation.count(len(inks)) if is_open else 0
        images, owners = with_copies(inks, copies, self.seed)
        real = self._extract(images)
        originals = np.unique(owners, return_index=True)[1]
        samples = {name: [values[i] for i in originals] for name, values in real.items()}
        spellings = spellings_of(word)
        if inks:
            spellings = borne_out(word, self.recipe, samples, synthesiser_with(self.fonts))
        count = self.recipe.synthesis.count(len(inks))
        synthetic = [self._synthetic(text, count, "train") for text in spellings if count]
        # With no sample to hold out, images that were not trained on stand in.
        stand_ins = len(inks) + bool(synthetic) < 2
        if not inks:
            samples = self._synthetic(spellings[0], _STAND_INS, "stand-in")
        elif stand_ins:
            samples = self._extract(
                [distort(next(iter(inks.values())), seeded(self.seed, "stand-in"))]
            )

        tensors: Tensors = {}
        held_out, gains = [], []
        for member in self.recipe.members:
            if isinstance(member.classifier, OneClassModel):
                fitted, distances = _fit_member(
                    member, member.classifier, real, owners, synthetic, samples
                )
            elif member.closed:  # fitted later, with all the classes
                fitted, distances = {}, np.zeros(len(inks))
            else:
                fitted = spell(spellings)
                distances = member.distances(fitted, samples[member.source])
            tensors |= {f"{member.name}.{name}": array for name, array in fitted.items()}
            gains.append(1 if member.closed else member.gain(len(inks), spelt=bool(spellings)))
            gain = 1 if stand_ins else member.gain(len(inks) - 1, spelt=bool(spellings))
            held_out.append(distances * gain)
        table = np.array(held_out, np.float32).T
        tensors |= {
            "dm": table.mean(axis=0),
            "gain": np.array(gains, np.float32),
            "tolerance": self._tolerance(samples),
        }
        objects = [
            pack_tensors(tensors),
            pack_tensors(pack_scans(entry.scans) | {"held_out": table}),
        ]
        stored = StoredClass(
            label=word.label,
            code=word.code,
            spellings=word.spellings,
            enrolled="spelling" if not inks else "both" if spellings else "samples",
            samples=len(inks),
            tensors=digest(objects[0]),
            scans=digest(objects[1]),
        )
        return stored, objects

    def _extract(self, inks: Sequence[Ink]) -> Features:
        names = {member.source for member in self.recipe.members if not member.closed}
        names |= {self.recipe.confidence.spoilt} if self.recipe.confidence.spoilt else set()
        return self.extraction(inks, names)

    def _synthetic(self, text: str, count: int, purpose: str) -> Features:
        rng = seeded(self.seed, text, purpose)
        return self._extract(synthesise(synthesiser_with(self.fonts), text, count, rng))

    def _tolerance(self, samples: Features) -> Array:
        """A class of crosses or signatures must not be rejected for looking crossed out."""
        name = self.recipe.confidence.spoilt
        typical = np.quantile(samples[name], 0.75) if name else -np.inf
        return np.array(
            [typical + _TOLERANCE_MARGIN if typical > _SUSPECT else _TOLERANCE], np.float32
        )


def _fit_member(
    member: RecipeMember,
    classifier: OneClassModel,
    real: Features,
    owners: Array,
    synthetic: list[Features],
    samples: Features,
) -> tuple[Tensors, Array]:
    """A model for each spelling, all with the real samples too, and the held-out distances."""
    rows, distances = [], []
    for drawn in [each[member.source] for each in synthetic] or [[]]:
        vectors = np.stack(real[member.source] + drawn)
        whose = np.append(owners, np.full(len(drawn), _SYNTHETIC))
        rows.append(classifier.learn(vectors))
        if len(np.unique(whose)) > 1:
            distances.append(held_out_distances(classifier, vectors, whose))
        else:
            distances.append(classifier.distances(rows[-1], samples[member.source]))
    return Stack.of(rows).tensors, np.min(distances, axis=0)


def held_out_distances(classifier: OneClassModel, vectors: Array, owners: Array) -> Array:
    """Each sample's distance to a model fitted without it and without its distorted copies.

    owners: (images,) the sample that each vector comes from, or -1 after them for a synthetic one.
    A sample's first vector is itself.
    """
    samples, originals = np.unique(owners[owners != _SYNTHETIC], return_index=True)
    distances = np.empty(len(samples))
    for fold in range(min(len(samples), _MAX_FOLDS)):
        left_out = samples % _MAX_FOLDS == fold
        fitted = classifier.learn(vectors[~np.isin(owners, samples[left_out])])
        distances[left_out] = classifier.distances(fitted, vectors[originals[left_out]])
    return distances
