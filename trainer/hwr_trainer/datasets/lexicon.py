"""Reads a lexicon: labels, each with its other spellings and the user's codes for it."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Protocol, TypeAlias

from hwr_runtime._internal.limits import MAX_CLASSES
from hwr_runtime.bundle.manifest import Region
from hwr_runtime.text.codes import all_codes, code_fields
from hwr_runtime.text.labels import normalise_label
from hwr_trainer.datasets.direction import (
    VISUAL_ORDER,
    backward_words,
    begins_impossibly,
    has_swapped_lam_alef,
)
from hwr_trainer.datasets.faults import Faults, gathering
from hwr_trainer.datasets.formats.wordlists import LexiconTable, read_rows
from hwr_trainer.datasets.names import checked_code, checked_label
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.errors import DataError


@dataclass(frozen=True)
class Word:
    """One entry of a lexicon. Its text is normalised, and invalid text raises DataError."""

    label: str
    _: KW_ONLY
    spellings: tuple[str, ...] = ()
    """Other ways of writing it. The label is a spelling too, unless it is only an identifier."""
    code: str | None = None
    """The user's identifier for the word, such as a postcode."""
    codes: tuple[str, ...] = ()
    """The codes of a name that several places share. `code` is then None."""
    origin: str = "lexicon"
    """Where it is listed, such as `towns.txt:12`, for messages."""
    region: str | None = None
    """The province that it is in."""
    region_spellings: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    """Each province that has a place of this name. It is made from `region`, and by merging."""

    def __post_init__(self) -> None:
        label = checked_label(self.label, self.origin)
        given = [self.spellings] if isinstance(self.spellings, str) else self.spellings
        others = [checked_label(s, self.origin, "spelling") for s in given if normalise_label(s)]
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "spellings", tuple(dict.fromkeys(s for s in others if s != label)))
        codes = [self.code, *([self.codes] if isinstance(self.codes, str) else self.codes)]
        checked = filter(None, (checked_code(code, self.origin) for code in codes))
        for name, value in code_fields(checked).items():
            object.__setattr__(self, name, value)
        if normalise_label(self.region or "") and not self.regions:
            own = self.region_spellings
            texts = [self.region or "", *([own] if isinstance(own, str) else own)]
            name, *others = dict.fromkeys(
                checked_label(x, self.origin, "region") for x in texts if normalise_label(x)
            )
            object.__setattr__(self, "regions", (Region(name, tuple(others)),))


Lexicon: TypeAlias = str | os.PathLike[str] | LexiconTable | Iterable[str | Word]
"""A lexicon's file, or the words themselves."""


def read_lexicon(lexicon: Lexicon, faults: Faults | None = None) -> dict[str, Word]:
    """Return a lexicon's words by label.

    A label that is listed twice gets the spellings and the codes of both entries. Unusable rows are
    added to `faults` if it is given, and otherwise raised together as one DataError.
    """
    words: dict[str, Word] = {}
    lexicon = LexiconTable(lexicon) if isinstance(lexicon, str | os.PathLike) else lexicon
    with gathering(faults) as faults:
        for word in _listed(lexicon, faults):
            if (first := words.setdefault(word.label, word)) is not word:
                if (
                    bool(all_codes(first)) != bool(all_codes(word))
                    and first.spellings == word.spellings
                ):
                    logging.getLogger("hwr").warning(
                        "%s: %r is listed with a code and without one, and will be answered with "
                        "that code; if these are two places, give each a code",
                        *(word.origin, word.label),
                    )
                spellings, codes = first.spellings + word.spellings, all_codes(first, word)
                words[word.label] = replace(
                    first, spellings=spellings, codes=codes, regions=_regions_of(first, word)
                )
            if len(words) > MAX_CLASSES:
                raise DataError(
                    f"{word.origin}: the lexicon is over the limit of {MAX_CLASSES:,} classes"
                )
        _check_direction([*words.values()])
        if shared := [word.label for word in words.values() if word.codes]:
            message = "%d names have several codes, which their results will list, such as %r"
            logging.getLogger("hwr").info(message, len(shared), shared[0])
        if not words and not faults.lines and isinstance(lexicon, LexiconTable):
            raise DataError(f"{lexicon.path}: lists no words")
    return words


def _regions_of(*words: Word) -> tuple[Region, ...]:
    """Return the provinces of places that share a name, each with its codes if there are two."""
    merged: dict[str, Region] = {}
    for word, region in ((x, y) for x in words for y in x.regions):
        old = merged.get(region.name, Region(region.name))
        codes = region.codes if len(word.regions) > 1 else all_codes(word)
        spellings, codes = (
            tuple(dict.fromkeys(x)) for x in (old.spellings + region.spellings, old.codes + codes)
        )
        merged[region.name] = Region(region.name, spellings, codes)
    return tuple(x if len(merged) > 1 else replace(x, codes=()) for x in merged.values())


def _check_direction(words: list[Word]) -> None:
    """Refuse a list whose plain letters are reversed, and warn of reversed lam-alefs."""
    texts = [" ".join([word.label, *word.spellings]) for word in words]
    log = logging.getLogger("hwr")
    if backward := backward_words(texts):
        first = words[backward[0]]
        message = f"{first.origin}: like the rest of the list, {first.label!r} {VISUAL_ORDER}"
        if any(begins_impossibly(texts[index]) for index in backward):
            raise DataError(message)
        log.warning("%s; or else many of its words end in لا", message)
    if swapped := [x for x, text in zip(words, texts, strict=True) if has_swapped_lam_alef(text)]:
        log.warning(
            "%s: %r has its lam-alef reversed, as text that is copied from a PDF often has (%d in "
            "all); a لا within a word may have become ال too, so check the whole list",
            *(swapped[0].origin, swapped[0].label, len(swapped)),
        )


def all_spellings(lexicon: Lexicon) -> list[str]:
    """Return every label and every other spelling of a lexicon."""
    words = read_lexicon(lexicon).values()
    return [text for word in words for text in (word.label, *word.spellings)]


def codes_of(samples: Iterable[Sample]) -> dict[str, str]:
    """Return the commonest code among each label's samples, and warn where they disagree."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for sample in samples:
        if sample.code:
            counts[sample.label][sample.code] += 1
    if mixed := sorted(label for label, codes in counts.items() if len(codes) > 1):
        logging.getLogger("hwr").warning(
            "%d labels have samples with different codes, so each gets its commonest code: %s",
            *(len(mixed), ", ".join(mixed[:10])),
        )
    return {label: max(sorted(codes), key=codes.__getitem__) for label, codes in counts.items()}


class Spelt(Protocol):
    """Anything with a label and spellings, such as a lexicon's word or a model's class."""

    @property
    def label(self) -> str: ...
    @property
    def spellings(self) -> tuple[str, ...]: ...


def under_labels(samples: Iterable[Sample], words: Collection[Spelt]) -> list[Sample]:
    """Relabel each sample whose label is another spelling of a word with that word's label.

    A spelling that several words share, or that is itself a label, is left as it is.
    """
    owners = defaultdict(set)
    for word in words:
        for spelling in word.spellings:
            owners[spelling].add(word.label)
    for word in words:
        owners.pop(word.label, None)
    labels = {spelling: found.pop() for spelling, found in owners.items() if len(found) == 1}
    return [replace(s, label=labels[s.label]) if s.label in labels else s for s in samples]


def _listed(lexicon: LexiconTable | Iterable[str | Word], faults: Faults) -> Iterator[Word]:
    if isinstance(lexicon, LexiconTable):
        for origin, (label, *others), code, (region, *also) in read_rows(lexicon, faults):
            with faults.noted():
                yield Word(
                    label,
                    spellings=tuple(others),
                    code=code,
                    origin=origin,
                    region=region,
                    region_spellings=tuple(also),
                )
    else:
        for item in lexicon:
            with faults.noted():
                yield Word(item) if isinstance(item, str) else item
