"""A lexicon: labels, each with its spellings and the user's code."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol, TypeAlias

from hwr_runtime.labels import normalise_label
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.datasets.tables import read_table, read_text
from hwr_trainer.errors import DataError


@dataclass(frozen=True)
class Word:
    label: str
    spellings: tuple[str, ...] = ()
    """Other ways of writing it. The label itself is one too, unless it is a mere code."""
    code: str | None = None
    origin: str = "lexicon"
    """Where it is listed, such as `towns.txt:12`, for messages."""

    def __post_init__(self) -> None:
        label = normalise_label(self.label)
        if not label:
            raise DataError(f"{self.origin}: label is empty")
        if not isinstance(self.code, str | None):
            raise DataError(f"{self.origin}: the code of {label!r} must be text, not {self.code!r}")
        given = [self.spellings] if isinstance(self.spellings, str) else self.spellings
        others = dict.fromkeys(map(normalise_label, given))
        object.__setattr__(self, "label", label)
        object.__setattr__(self, "spellings", tuple(s for s in others if s not in ("", label)))


Lexicon: TypeAlias = str | os.PathLike[str] | Iterable[str | Word]
"""A file, or the words themselves."""


def read_lexicon(lexicon: Lexicon) -> dict[str, Word]:
    """By label. A label that is listed twice gets the spellings of both entries."""
    listed = list(_read_file(Path(lexicon)) if isinstance(lexicon, str | os.PathLike) else lexicon)
    if not listed and isinstance(lexicon, str | os.PathLike):
        raise DataError(f"{lexicon}: lists no words")
    words: dict[str, Word] = {}
    for item in listed:
        word = Word(item) if isinstance(item, str) else item
        first = words.get(word.label, word)
        if first.code and word.code and first.code != word.code:
            raise DataError(
                f"{word.origin}: {word.label!r} has the code {word.code!r} here and {first.code!r} "
                f"at {first.origin}; handwriting cannot tell the two apart"
            )
        spellings = first.spellings + word.spellings
        words[word.label] = replace(first, spellings=spellings, code=first.code or word.code)
    return words


def codes_of(samples: Iterable[Sample]) -> dict[str, str]:
    """Each label's commonest code among its samples."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for sample in samples:
        if sample.code:
            counts[sample.label][sample.code] += 1
    if mixed := sorted(label for label, codes in counts.items() if len(codes) > 1):
        logging.getLogger("hwr").warning(
            "%d labels have samples with different codes, and get the commonest: %s",
            *(len(mixed), ", ".join(mixed[:10])),
        )
    return {label: max(sorted(codes), key=codes.__getitem__) for label, codes in counts.items()}


class Spelt(Protocol):
    @property
    def label(self) -> str: ...
    @property
    def spellings(self) -> tuple[str, ...]: ...


def under_labels(samples: Iterable[Sample], words: Collection[Spelt]) -> list[Sample]:
    """A sample that is labelled with a spelling of exactly one word belongs to that word."""
    owners = defaultdict(set)
    for word in words:
        for spelling in word.spellings:
            owners[spelling].add(word.label)
    for word in words:
        owners.pop(word.label, None)
    labels = {spelling: found.pop() for spelling, found in owners.items() if len(found) == 1}
    return [replace(s, label=labels[s.label]) if s.label in labels else s for s in samples]


def _read_file(path: Path) -> Iterator[Word]:
    if path.suffix.lower() in (".csv", ".tsv"):
        for origin, row in read_table(path, required=("label",)):
            spellings = row.get("spellings") or row.get("spelling", "")
            yield Word(row["label"], tuple(spellings.split("|")), row.get("code") or None, origin)
        return
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if normalise_label(line):
            names, _, code = line.partition("\t")
            if "\t" in code.strip() or "," in names or ";" in names:
                raise DataError(
                    f"{path}:{number}: looks like a table; a line is a label, other spellings "
                    "after '|', and a code after a tab; a table needs a header and the name *.csv"
                )
            label, *others = names.split("|")
            yield Word(label, tuple(others), code.strip() or None, f"{path}:{number}")
