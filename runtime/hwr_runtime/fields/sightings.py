"""The names and the postcodes that some lines may hold among other writing, and where."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Self, TypeVar

from hwr_runtime.ctc.emissions import BLANK
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.names import CLEAR, Names, SeenName
from hwr_runtime.decision.members import Scores
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.ensemble import dissent
from hwr_runtime.fields.kinds import NameField, Ranking
from hwr_runtime.fields.kinds.base import lead_of, verdict_for
from hwr_runtime.fields.kinds.names import FAINTEST
from hwr_runtime.fields.line import Line, Span, overlap
from hwr_runtime.fields.places import Place
from hwr_runtime.results import Candidate, Reason

T = TypeVar("T")

SURE = 0.9
"""A field with this probability for a value is not talked out of it."""
OTHER_LETTERS = 3
"""So many letters beside a name in its line make it a part of something else."""

_PRESENT = 0.01  # the probability at which a postcode counts as written
_UNSEEN_MISFIT = 2.0  # of a name that only the costly members have found


@dataclass(frozen=True, eq=False)
class Found(Generic[T]):
    """A name or a code, and where it may be written."""

    value: T
    label: str
    weight: float
    """A name's odds, or a code's probability."""
    line: Line
    span: Span
    scores: Scores | None = None
    """Of its place, if all the members have read that."""

    def overlaps(self, other: "Found[T] | Place") -> bool:
        return self.line is other.line and overlap(self.span, other.span)


@dataclass(frozen=True)
class Sightings(Generic[T]):
    lines: Sequence[Line]
    found: Sequence[Found[T]]
    """Each value once, likeliest first."""
    consulted: tuple[tuple[Place, Scores], ...]
    """The places that all the members have read."""

    def at(self, place: Found[T] | Place) -> list[Found[T]]:
        return [each for each in self.found if each.overlaps(place)]

    def with_only(self, found: Iterable[Found[T]]) -> Self:
        return replace(self, found=_each_once([*found]))

    def _replacing(self, place: Place, scores: Scores, found: Iterable[Found[T]]) -> Self:
        kept = [each for each in self.found if each.scores or not each.overlaps(place)]
        consulted = (*self.consulted, (place, scores))
        return replace(self, found=_each_once([*kept, *found]), consulted=consulted)

    def _completed(self, verdict: Verdict, best: Found[T] | None) -> Verdict:
        features = {"dissent": dissent(best.scores, best.label)} if best and best.scores else {}
        scores = tuple(own for _, own in self.consulted)
        return replace(verdict, features={**verdict.features, **features}, scores=scores)


@dataclass(frozen=True)
class Towns(Sightings[SeenName]):
    names: Names
    prior: float = 1.0
    """How many times likelier than in any line a place is to hold a name, once it is read again."""

    @classmethod
    def on(
        cls, lines: Sequence[Line], names: Names, allows: Callable[[Found], bool] = bool
    ) -> Self:
        """Search the first member's emissions, for the names that it `allows` where they are."""
        seen = ((x, line) for line in lines for x in names.within(line.emissions))
        found = [Found(x, x.name.label, x.odds, line, x.span) for x, line in seen]
        return cls(lines, _each_once([*filter(allows, found)]), (), names)

    def with_fused(self, place: Place, ranking: Ranking, scores: Scores) -> Self:
        """Put what all the members read in a place instead of what the first saw there."""
        misfits, span = {each.label: each.value.misfit for each in self.at(place)}, place.span
        found = []
        for label, log in ranking.logs.items():
            odds = math.exp(log) / (scores.fused[-1] / self.prior + 1 / CLEAR)
            seen = SeenName(self.names.named(label), odds, misfits.get(label, _UNSEEN_MISFIT), span)
            found.append(Found(seen, label, odds, place.line, span, scores))
        return self._replacing(place, scores, found)

    @property
    def is_written(self) -> bool:
        return bool(self.found) and self.found[0].weight >= 1

    def share(self, town: Found[SeenName]) -> float:
        """Return the chance that a name is written where it was found, and not another or none."""
        return town.weight / (1 + sum(each.weight for each in self.at(town)))

    def is_among_words(self, town: Found[SeenName]) -> bool:
        """Whether its line has other words too, as a street's has."""
        emissions, (first, last) = town.line.emissions, town.span
        path = emissions.logs.argmax(axis=1).tolist()
        outside = [*path[: max(0, int(first) - 1)], BLANK, *path[int(last) + 2 :]]
        begun = (x for x, before in zip(outside, [BLANK, *outside], strict=False) if x != before)
        return sum(emissions.symbols[x].isalpha() for x in begun) >= OTHER_LETTERS

    def verdict(self, top: int, place: Found[SeenName] | None = None) -> Verdict | None:
        """Return what the field says by itself: in one place, or else on all the lines."""
        if not self.lines:
            return None
        found = self.at(place) if place else self.found
        line, seen = found[0].line if found else self.lines[-1], [each.value for each in found]
        verdict = NameField().verdict_on(seen, line.emissions.transcription(), top)
        best = found[0] if found and found[0].weight > FAINTEST else None
        return line.placed(self._completed(verdict, best), best.span if best else None)


@dataclass(frozen=True)
class Postcodes(Sightings[str]):
    lengths: Sequence[int]

    @classmethod
    def on(
        cls, lines: Sequence[Line], codes: Codes, allows: Callable[[Found], bool] = bool
    ) -> Self:
        """Likewise for the codes."""
        found = [
            Found(code, code, min(each.weight, 1), line, each.span)
            for line in lines
            for code, each in codes.within(line.emissions).items()
        ]
        return cls(lines, _each_once([*filter(allows, found)]), (), codes.lengths)

    def with_fused(self, place: Place, ranking: Ranking, scores: Scores) -> Self:
        """Put what all the members read in a place instead of what the first saw there."""
        span, logs = place.span, ranking.logs.items()
        valid = ((x, math.exp(log + ranking.total)) for x, log in logs if len(x) in self.lengths)
        found = [Found(x, x, chance, place.line, span, scores) for x, chance in valid]
        return self._replacing(place, scores, found)

    @property
    def is_written(self) -> bool:
        return bool(self.found) and self.found[0].weight >= _PRESENT

    def verdict(self, top: int, place: Found[str] | None = None) -> Verdict | None:
        """Return what the field says by itself, likewise. None is for no number at all."""
        if not self.is_written:
            return self._of_another_length()
        best, *others = found = self.at(place) if place else self.found
        candidates = [Candidate(label=each.value, score=each.weight) for each in found]
        is_one = all(x.weight < 1 - SURE or x.overlaps(best) for x in others)
        text, lead = best.line.emissions.transcription(), lead_of(candidates)
        objection: Reason | None = None if is_one else "ambiguous"
        verdict = verdict_for(candidates[:top], text, lead, objection)
        return best.line.placed(self._completed(verdict, best), best.span)

    def _of_another_length(self) -> Verdict | None:
        for line in self.lines[::-1]:
            text = line.emissions.transcription()
            if re.search(rf"\d{{{max(min(self.lengths) - 1, 1)}}}", text):
                verdict = Verdict(text=text, objection="wrong-length")
                return line.placed(self._completed(verdict, None))
        return None


def _each_once(found: list[Found[T]]) -> list[Found[T]]:
    best: dict[str, Found[T]] = {}
    for each in sorted(found, key=lambda each: -each.weight):
        best.setdefault(each.label, each)
    return list(best.values())
