"""Enrolment: fits one class without seeing any other, which is what keeps the lexicon open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.bundle.tensors import pack_tensors
from hwr_runtime.text.codes import all_codes
from hwr_runtime.version import __version__
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.extraction import Extraction, Features, with_copies
from hwr_trainer.fitting.spellings import spellings_of, verified_spellings
from hwr_trainer.members import trainer_for
from hwr_trainer.members.base import ClassData
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import StoredClass
from hwr_trainer.store.scans import Scans, pack_scans, scan_inks
from hwr_trainer.synthesis.augmentation import distort
from hwr_trainer.synthesis.words import synthesise, synthesiser_with

_STAND_INS = 4  # synthetic images that serve as held-out samples for a class that has none
# These three are in the network's logit that an image is illegible: crossed out, or noise.
TOLERANCE = 1.0  # the default; real writing looks a little less legible than the synthetic kind
_SUSPECT = -4.0  # above this, illegibility starts to cost confidence
_TOLERANCE_MARGIN = 6.0  # added to the illegibility of a class whose samples are above _SUSPECT


@dataclass(frozen=True)
class Enrolment:
    """One class to fit: its label and spellings, and its samples."""

    word: Word
    scans: Scans
    was_spelt: bool = False
    """Whether the model has this class already, and uses its spelling."""


@dataclass(frozen=True)
class Enroller:
    """Fits classes one at a time. It touches no file, so it can run on any machine."""

    extraction: Extraction
    seed: int
    fonts: tuple[bytes, ...]

    @property
    def recipe(self) -> Recipe:
        return self.extraction.recipe

    def cache_keys(self, entries: Sequence[Enrolment]) -> list[str]:
        """Return each entry's cache key: a digest of everything that its result depends on."""
        shared = __version__, self.seed, digest(to_json(self.recipe)), *map(digest, self.fonts)
        own = (
            (
                e.word.label,
                e.word.spellings,
                all_codes(e.word),
                e.was_spelt,
                sorted(map(digest, e.scans.values())),
            )
            for e in entries
        )
        return [digest(ascii((shared, each)).encode()) for each in own]

    def __call__(self, entry: Enrolment) -> tuple[StoredClass, list[bytes]]:
        """Fit one class. Returns its entry in the model, and the objects that the entry names."""
        word, data = entry.word, self._class_data(entry)
        shares = [
            trainer_for(member, self.extraction.files).enrol(data) for member in self.recipe.members
        ]
        held_out = np.array([share.held_out for share in shares], np.float32).T
        tensors = {
            f"{member}.{name}": array
            for member, share in zip(self.recipe.member_names, shares, strict=True)
            for name, array in share.tensors.items()
        }
        tensors |= {
            "dm": held_out.mean(axis=0),
            "gain": np.array([share.gain for share in shares], np.float32),
            "tolerance": self._tolerance(data.typical),
        }
        objects = [
            pack_tensors(tensors),
            pack_tensors(pack_scans(entry.scans) | {"held_out": held_out}),
        ]
        stored = StoredClass(
            label=word.label,
            code=word.code,
            codes=word.codes,
            spellings=word.spellings,
            enrolled="spelling" if not data.samples else "both" if data.spellings else "samples",
            samples=data.samples,
            tensors=digest(objects[0]),
            scans=digest(objects[1]),
        )
        return stored, objects

    def _class_data(self, entry: Enrolment) -> ClassData:
        """Distort the samples, draw the spellings, and compute the features of both."""
        inks = scan_inks(entry.scans, self.recipe.cleaning)
        copies = self.recipe.augmentation.count(len(inks)) if self._member_sources() else 0
        images, owners = with_copies(inks, copies, self.seed)
        real = self._extract(images)
        originals = np.unique(owners, return_index=True)[1]
        typical = {name: [values[i] for i in originals] for name, values in real.items()}
        spellings = spellings_of(entry.word)
        if inks:
            synthesiser = synthesiser_with(self.fonts)
            spellings = verified_spellings(
                entry.word, self.recipe, typical, synthesiser, entry.was_spelt
            )
        count = self.recipe.synthesis.count(len(inks))
        synthetic = [self._synthetic(text, count, "train") for text in spellings if count]
        has_stand_ins = len(inks) + bool(synthetic) < 2
        if not inks:
            typical = self._synthetic(spellings[0], _STAND_INS, "stand-in")
        elif has_stand_ins:
            typical = self._extract([distort(images[0], seeded(self.seed, "stand-in"))])
        return ClassData(len(inks), real, owners, spellings, synthetic, typical, has_stand_ins)

    def _member_sources(self) -> set[str]:
        return {name for m in self.recipe.members for name in trainer_for(m).enrolment_sources}

    def _extract(self, inks: Sequence[Ink]) -> Features:
        illegibility = self.recipe.confidence.spoilt
        return self.extraction(inks, self._member_sources().union(filter(None, [illegibility])))

    def _synthetic(self, text: str, count: int, purpose: str) -> Features:
        rng = seeded(self.seed, text, purpose)
        return self._extract(synthesise(synthesiser_with(self.fonts), text, count, rng))

    def _tolerance(self, samples: Features) -> Array:
        """Return the illegibility (1,) at which the confidence in this class is halved.

        It is raised for a class of crosses or signatures, which must not be rejected for looking
        crossed out.
        """
        name = self.recipe.confidence.spoilt
        typical = np.quantile(samples[name], 0.75) if name else -np.inf
        return np.array(
            [typical + _TOLERANCE_MARGIN if typical > _SUSPECT else TOLERANCE], np.float32
        )
