"""Members with a model of each class: one-class classifiers, and those that read its text."""

from abc import abstractmethod

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime.text.alphabet import padded
from hwr_runtime.words.members import MemberModel
from hwr_runtime.words.stack import Stack
from hwr_trainer.classifiers import OneClassModel, OpenClassifier, Spelling, TextDirection
from hwr_trainer.classifiers.spelling import ctc_states, readable
from hwr_trainer.classifiers.text import directions
from hwr_trainer.extraction import cached_graph
from hwr_trainer.members.base import ClassData, MemberShare, MemberTrainer
from hwr_trainer.store.model import Model, ModelFolder

# Leave-one-out up to this many samples. A larger class is left out in this many groups, since its
# model hardly notices the difference.
_MAX_FOLDS = 8
_SYNTHETIC = -1  # the owner of a synthetic image


class _PerClassTrainer(MemberTrainer):
    @property
    def classifier(self) -> OpenClassifier:
        assert isinstance(self.member.classifier, OpenClassifier)
        return self.member.classifier

    @property
    def enrolment_sources(self) -> set[str]:
        return {self.member.source}

    def enrol(self, data: ClassData) -> MemberShare:
        tensors, distances = self._fit(data)
        spelt = bool(data.spellings)
        # A held-out distance is to a model with one sample fewer, so use that model's gain.
        held_out_gain = 1 if data.has_stand_ins else self.member.gain(data.samples - 1, spelt)
        return MemberShare(
            tensors, self.member.gain(data.samples, spelt), distances * held_out_gain
        )

    def twin(self, folder: ModelFolder, model: Model) -> MemberModel:
        return lambda features, tensors, rows: self.classifier.row_distances(tensors, features)

    @abstractmethod
    def _fit(self, data: ClassData) -> tuple[Tensors, Array]:
        """Return the class's tensors, and its held-out distances before any gain."""


class OneClassTrainer(_PerClassTrainer):
    """Fits a model for each spelling of a class, each with all the real samples too."""

    def _fit(self, data: ClassData) -> tuple[Tensors, Array]:
        classifier, source = self.classifier, self.member.source
        assert isinstance(classifier, OneClassModel)
        rows, distances = [], []
        for drawn in [each[source] for each in data.synthetic] or [[]]:
            vectors = np.stack(data.real[source] + drawn)
            owners = np.append(data.owners, np.full(len(drawn), _SYNTHETIC))
            rows.append(classifier.learn(vectors))
            if len(np.unique(owners)) > 1:
                distances.append(held_out_distances(classifier, vectors, owners))
            else:
                distances.append(classifier.distances(rows[-1], data.typical[source]))
        return Stack.of(rows).tensors, np.min(distances, axis=0)


class _SpeltTrainer(_PerClassTrainer):
    """Makes a class's rows from its spellings. With none that the network reads, it abstains."""

    def _fit(self, data: ClassData) -> tuple[Tensors, Array]:
        texts, features = readable(data.spellings), data.typical[self.member.source]
        if not texts:
            return {}, np.full(len(features), np.nan)
        tensors = self.from_text(padded(texts))
        return tensors, self.classifier.distances(tensors, features)


class SpellingTrainer(_SpeltTrainer):
    def from_text(self, symbols: Array) -> Tensors:
        assert isinstance(self.classifier, Spelling)
        return {"states": ctc_states(symbols, np.uint8 if self.classifier.compact else np.int32)}


class TextTrainer(_SpeltTrainer):
    def from_text(self, symbols: Array) -> Tensors:
        assert isinstance(self.classifier, TextDirection)
        encoder = cached_graph(self.files[str(self.classifier.encoder)])
        return {"direction": directions(encoder, symbols)}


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
