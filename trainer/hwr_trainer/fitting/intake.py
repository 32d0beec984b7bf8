"""Reads and checks all that `fit` or `add` is given, before any training."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from hwr_runtime._internal.limits import MAX_CLASSES
from hwr_trainer.datasets import Data, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, Word, codes_of, read_lexicon, under_labels
from hwr_trainer.datasets.lookalikes import warn_of_twin_labels
from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.fitting.enrolment import Enrolment
from hwr_trainer.fitting.spellings import drawing_fault
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import ModelFolder, StoredClass
from hwr_trainer.store.scans import Scans, collect_scans, scan_inks, unpack_scans
from hwr_trainer.synthesis import Synthesiser
from hwr_trainer.synthesis.fonts import Font

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Intake:
    """Turns samples and a lexicon into the classes to enrol. `known` are those the model has."""

    folder: ModelFolder
    recipe: Recipe
    fonts: Sequence[Font]
    known: Sequence[StoredClass] = ()

    def entries(self, data: Data, lexicon: Lexicon, jobs: int, skip_bad: bool) -> list[Enrolment]:
        """Read the data and the lexicon, and return one enrolment for each label, sorted by label.

        A class that the model already has keeps its stored samples and spellings too.
        """
        known, entries = {entry.label: entry for entry in self.known}, []
        with gathering(skip=skip_bad) as faults:
            words = read_lexicon(lexicon, faults)
            samples = under_labels(
                read_samples(data, "train", faults), [*self.known, *words.values()]
            )
            labels = {sample.label for sample in samples} | words.keys()
            if len(labels | known.keys()) > MAX_CLASSES:
                raise DataError(
                    f"{self.folder.path}: the model would be over the limit of "
                    f"{MAX_CLASSES:,} classes"
                )
            scans = collect_scans(samples, self.recipe.cleaning, jobs, faults, self._stored_scans())
            codes, synthesiser = codes_of(samples), Synthesiser(self.fonts)
            for label in sorted(scans.keys() | words.keys()):
                word = words.get(label) or Word(label)
                entry = Enrolment(
                    replace(word, code=word.code or codes.get(label)), scans.get(label, {})
                )
                entry = self._merged(known[label], entry) if label in known else entry
                if not entry.scans and not self.recipe.synthesis.images:
                    raise RecipeError(
                        f"{word.origin}: {label!r} has no samples, and this recipe cannot enrol "
                        "from spelling: its synthesis.images is 0"
                    )
                if not entry.scans and (fault := drawing_fault(entry.word, synthesiser)):
                    faults.add(fault)
                else:
                    entries.append(entry)
        if not entries:
            raise DataError(f"{self.folder.path}: there is no usable sample or word to learn from")
        for label in sorted(labels - scans.keys() - words.keys()):
            _log.warning("%r has no usable sample; left out", label)
        warn_of_twin_labels({entry.word.label for entry in entries} - known.keys(), known)
        return entries

    def stored_entries(self) -> list[Enrolment]:
        """Return the known classes that have samples, to be fitted again with this recipe.

        A scan that the recipe's cleaning finds blank is left out.
        """
        entries = []
        for entry in (each for each in self.known if each.samples):
            scans = self._scans_of(entry)
            inked = {key: scans[key] for key in scan_inks(scans, self.recipe.cleaning)}
            if not inked:
                raise DataError(
                    f"{self.folder.path}: every sample of {entry.label!r} is blank once it is "
                    "cleaned; add samples of it, or remove it"
                )
            if blank := len(scans) - len(inked):
                _log.warning("%r: %d samples have no ink; left out", entry.label, blank)
            word = Word(entry.label, spellings=entry.spellings, code=entry.code)
            entries.append(Enrolment(word, inked, entry.enrolled != "samples"))
        return entries

    def _scans_of(self, entry: StoredClass) -> Scans:
        return unpack_scans(self.folder.read_tensors(entry.scans)) if entry.samples else {}

    def _stored_scans(self) -> Iterator[tuple[str, str, str]]:
        """Yield the digest, label and origin of each scan that the model already has."""
        for entry in self.known:
            yield from ((key, entry.label, str(self.folder.path)) for key in self._scans_of(entry))

    def _merged(self, old: StoredClass, entry: Enrolment) -> Enrolment:
        word = entry.word
        word = replace(word, spellings=old.spellings + word.spellings, code=word.code or old.code)
        return Enrolment(word, entry.scans | self._scans_of(old), old.enrolled != "samples")
