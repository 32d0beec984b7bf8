"""Finds the labels of the lexicon among other writing.

A device builds this grammar from the labels that it has, so a new name stays a small update.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.automaton import FINAL, START
from hwr_runtime.ctc.grammars.building import WRITING, Builder, skeleton
from hwr_runtime.ctc.grammars.search import Sighting, Spotting, sightings
from hwr_runtime.results import Candidate
from hwr_runtime.text.codes import all_codes, digits_of, shared_codes
from hwr_runtime.text.script import is_arabic
from hwr_runtime.words.lookalikes import on_paper

CLEAR = 1e4
"""The odds of a name that is clearly written. Chance likenesses in prose seldom reach them."""

_LETTERS = "".join(x for label, own in WRITING.items() if label.isalpha() for x in own)
_SPOTTING = Spotting(within=_LETTERS, touching=0.05, least=1e-3)
# Each letter of a name earns a bonus, in nats, or a short name would always beat a long one. A rare
# letter earns more, since it is less likely to be there by chance. These are 1 plus half the
# letters' surprisal in wordfreq's Arabic words, as tuned on names within the training lines.
_BONUSES = {"ا": 1.9, "لي": 2.2, "مهرتونب": 2.5, "دعسقفحكج": 2.9, "صشطخزضثغذظ": 3.4}
_BONUS_OF = {letter: bonus for letters, bonus in _BONUSES.items() for letter in letters}
_USUAL = 2.5  # for any other
_MOST_NAMES = 100  # of one line


@dataclass(frozen=True)
class SeenName:
    """A name that may be written within a line."""

    name: Candidate
    """Look-alike labels are one name, as for a word. Its score is not set."""
    odds: float
    """The odds that it is written there, against writing that is no name."""
    misfit: float
    """Its negative log probability for each of its letters."""
    span: tuple[float, float]


class Names:
    """The grammar of a lexicon's labels and spellings."""

    def __init__(self, classes: Sequence[ClassEntry], has_latin: bool = False) -> None:
        """Unless it `has_latin`, any Latin label beside Arabic spellings is a code."""
        groups, spelt = defaultdict(list), defaultdict[str, dict[str, None]](dict)
        for entry in classes:
            groups[key := on_paper(entry.label)].append(entry)
            is_code = not is_arabic(entry.label) and any(map(is_arabic, entry.spellings))
            is_code &= not has_latin or any(map(str.isdigit, entry.label))
            for text in map(skeleton, [entry.label] * (not is_code) + [*entry.spellings]):
                if text and WRITING.keys() >= set(text):
                    spelt[text][key] = None
        self._groups, self._spelt = dict(groups), list(spelt.items())
        self._texts = spelt.keys()
        self._by_code: dict[str, list[str]] = {}
        for entries in groups.values():
            for code in all_codes(*entries):
                self._by_code.setdefault(digits_of(code), []).append(entries[0].label)
        spellings = defaultdict[str, set[str]](set)
        for region in (x for entry in classes for x in entry.regions):
            spellings[region.name].update(region.spellings)
        provinces = [
            ClassEntry(x, "", "spelling", 0, None, tuple(sorted(y))) for x, y in spellings.items()
        ]
        self.provinces = Names(provinces, True) if provinces else None
        """The names of the lexicon's regions."""
        builder = Builder(WRITING)
        for value, text in enumerate(spelt):
            builder.join(START, FINAL, [text], value)
        self._grammar = builder.grammar()
        _ = self._grammar.trellis  # now, and not during the first call
        gains = np.exp([_BONUS_OF.get(label, _USUAL) for label in WRITING], dtype=np.float32)
        self._spotting = replace(_SPOTTING, gains=np.append(gains[self._grammar.arcs[:, 2]], 1))

    def __contains__(self, label: str) -> bool:
        return on_paper(label) in self._groups

    def within(self, line: Emissions) -> list[SeenName]:
        """Return the names that the line may hold, likeliest first."""
        found = sorted(sightings(self._grammar, line, self._spotting).items(), key=_weakness)
        seen: dict[str, SeenName] = {}
        for value, sighting in found[:_MOST_NAMES]:
            text, keys = self._spelt[value]
            bonus = sum(_BONUS_OF.get(letter, _USUAL) for letter in text)
            misfit = max(0, bonus - math.log(sighting.weight)) / len(text)
            odds = sighting.weight / len(self._groups)
            for key in keys:
                seen.setdefault(
                    key,
                    SeenName(self.named(self._groups[key][0].label), odds, misfit, sighting.span),
                )
        return _saturated(list(seen.values()))

    @property
    def count(self) -> int:
        return len(self._groups)

    def is_spelt(self, text: str) -> bool:
        """Whether a text is a spelling of one of the names, or of a province."""
        return skeleton(text) in self._texts or bool(
            self.provinces and self.provinces.is_spelt(text)
        )

    def regions_of(self, label: str, code: str | None = None) -> list[str]:
        """Return the provinces that have a place of this name, or of this name and these digits."""
        regions = (
            region.name
            for entry in self._groups[on_paper(label)]
            for region in entry.regions
            if code is None
            or code in map(digits_of, region.codes if entry.regions[1:] else all_codes(entry))
        )
        return [*dict.fromkeys(regions)]

    def with_code(self, digits: str) -> list[str]:
        """Return the names that have a code with these digits."""
        return self._by_code.get(digits, [])

    def named(self, label: str) -> Candidate:
        """Return the one name of a label and its look-alikes."""
        first = (entries := self._groups[on_paper(label)])[0]
        return Candidate(
            label=first.label, score=0, spellings=first.spellings, **shared_codes(entries)
        )


def _saturated(seen: list[SeenName]) -> list[SeenName]:
    """Bound the odds in each place. The bonus then chooses among names in one place, while two
    clear names in two places are equals, however long either is."""
    odds, (starts, ends) = (
        np.array([x.odds for x in seen]),
        np.reshape([x.span for x in seen], (-1, 2)).T,
    )
    nearby = ((starts[:, None] <= ends) & (starts <= ends[:, None])) @ odds
    bounded = zip(seen, (odds / (1 + nearby / CLEAR)).tolist(), strict=True)
    return sorted((replace(x, odds=own) for x, own in bounded), key=lambda x: -x.odds)


def with_scores(seen: Sequence[SeenName]) -> list[Candidate]:
    """Return the names, each with the chance that it is the one, and not another or none."""
    total = 1 + sum(each.odds for each in seen)
    return [replace(each.name, score=each.odds / total) for each in seen]


def _weakness(item: tuple[int, Sighting]) -> float:
    return -item[1].weight
