"""Reads and checks all that `fit` or `add` is given, before any training."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from hwr_runtime._internal.limits import MAX_CLASSES
from hwr_runtime.text.codes import all_codes
from hwr_runtime.words.lookalikes import lookalike_groups
from hwr_trainer.datasets import Data, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, Word, codes_of, read_lexicon, under_labels
from hwr_trainer.datasets.lookalikes import warn_of_twin_labels
from hwr_trainer.errors import DataError, RecipeError
from hwr_trainer.fitting.encoding import symbols_of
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
    spots_latin: bool = False
    """As for a `Pipeline`."""
    is_replacing: bool = False
    """Whether the lexicon's spellings, codes and provinces take the place of the known ones."""

    def entries(self, data: Data, lexicon: Lexicon, jobs: int, skip_bad: bool) -> list[Enrolment]:
        """Read the data and the lexicon, and return one enrolment for each label, sorted by label.

        Look-alikes keep the order of the lexicon, since the first of them is the one answered.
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
            for label in _in_order([*words, *sorted(scans.keys() - words.keys())]):
                word = words.get(label) or Word(label)
                is_anew = self.is_replacing and label in words
                word = _with_codes(word, codes.get(label), None if is_anew else known.get(label))
                entry = Enrolment(word, scans.get(label, {}))
                for old in self._predecessors(word, known, words):
                    entry = self._merged(old, entry, is_anew)
                is_drawn = not (
                    entry.scans
                    or (self.recipe.encodes and symbols_of(entry.word, self.spots_latin))
                )
                if is_drawn and not self.recipe.synthesis.images:
                    raise RecipeError(
                        f"{word.origin}: {label!r} has no samples, and this recipe cannot enrol "
                        "from spelling: its synthesis.images is 0"
                    )
                if is_drawn and (fault := drawing_fault(entry.word, synthesiser)):
                    faults.add(fault)
                else:
                    entries.append(entry)
        if not entries:
            raise DataError(f"{self.folder.path}: there is no usable sample or word to learn from")
        for label in sorted(labels - scans.keys() - words.keys()):
            _log.warning("%r has no usable sample; left out", label)
        new = dict.fromkeys(x.word.label for x in entries if x.word.label not in known)
        warn_of_twin_labels(new, known)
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
            word = Word(
                entry.label,
                spellings=entry.spellings,
                code=entry.code,
                codes=entry.codes,
                regions=entry.regions,
            )
            entries.append(Enrolment(word, inked, entry.enrolled != "samples"))
        return entries

    def _scans_of(self, entry: StoredClass) -> Scans:
        return unpack_scans(self.folder.read_scans(entry)) if entry.samples else {}

    def _stored_scans(self) -> Iterator[tuple[str, str, str]]:
        """Yield the digest, label and origin of each scan that the model already has."""
        for entry in self.known:
            yield from ((key, entry.label, str(self.folder.path)) for key in self._scans_of(entry))

    def _predecessors(
        self, word: Word, known: Mapping[str, StoredClass], words: Mapping[str, Word]
    ) -> list[StoredClass]:
        """Return a word's own class, and any whose label a new list has made a spelling of it."""
        renamed = [x for x in word.spellings if self.is_replacing and x not in words]
        return [known[label] for label in (word.label, *renamed) if label in known]

    def _merged(self, old: StoredClass, entry: Enrolment, is_anew: bool) -> Enrolment:
        word = entry.word
        if not is_anew:
            word = replace(
                word, spellings=old.spellings + word.spellings, regions=word.regions or old.regions
            )
        return Enrolment(word, entry.scans | self._scans_of(old), old.enrolled != "samples")


def _in_order(labels: list[str]) -> list[str]:
    """Sort labels, but keep the look-alikes of each group in the order given."""
    ordered, given = sorted(labels), {label: place for place, label in enumerate(labels)}
    for group in set(lookalike_groups(ordered).values()):
        for place, label in zip(
            group, sorted((ordered[x] for x in group), key=given.__getitem__), strict=True
        ):
            ordered[place] = label
    return ordered


def _with_codes(word: Word, of_samples: str | None, old: StoredClass | None) -> Word:
    """Return the word with the lexicon's codes, or else its samples', or else those that it had.

    Samples from one of the places that share a name leave it the codes of the others.
    """
    had = all_codes(old) if old else ()
    codes = all_codes(word) or ((of_samples,) if of_samples and of_samples not in had else had)
    if lost := [code for code in had if code not in codes]:
        message = "%r no longer has the code %s; if places share the name, list all their codes"
        _log.warning(message, word.label, ", ".join(lost))
    return replace(word, codes=codes)
