"""The towns and the postcodes that an address's lines may hold, and where."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from hwr_runtime.fields.kinds import Decoding, NameField
from hwr_runtime.fields.kinds.base import lead_of, transcription
from hwr_runtime.fields.network import BLANK
from hwr_runtime.fields.reading import FieldReading, Seen
from hwr_runtime.grammars.codes import Codes
from hwr_runtime.grammars.names import Names, SeenName
from hwr_runtime.results import Candidate, Reason

T = TypeVar("T")

SURE = 0.9
"""A field with this probability for a value is not talked out of it."""

_PRESENT = 0.01  # the probability at which a postcode counts as written
_OTHER_LETTERS = 3  # beside a name in its line, which make it a part of something else


@dataclass(frozen=True, eq=False)
class Found(Generic[T]):
    """A name or a code, and where it may be written."""

    value: T
    weight: float
    """A name's odds, or a code's probability."""
    line: Seen
    span: tuple[float, float]

    def overlaps(self, other: "Found[T]") -> bool:
        (start, end), (other_start, other_end) = self.span, other.span
        return self.line is other.line and start <= other_end and other_start <= end


class Towns:
    """Each name that the lines may hold, once, likeliest first."""

    def __init__(self, lines: Sequence[Seen], names: Names) -> None:
        found = [
            Found(x, x.odds, line, x.span)
            for line in lines
            for x in names.within(line.columns.output)
        ]
        self._lines, self.found = lines, _each_once(found, [x.value.name.label for x in found])
        self.is_written = bool(self.found) and self.found[0].weight >= 1

    def at(self, place: Found[SeenName]) -> list[Found[SeenName]]:
        return [each for each in self.found if each.overlaps(place)]

    def share(self, town: Found[SeenName]) -> float:
        """Return the chance that a name is written where it was found, and not another or none."""
        return town.weight / (1 + sum(each.weight for each in self.at(town)))

    def is_among_words(self, town: Found[SeenName]) -> bool:
        """Whether its line has other words too, as a street's has."""
        columns, (first, last) = town.line.columns, town.span
        path = columns.logs.argmax(axis=1).tolist()
        outside = [*path[: max(0, int(first) - 1)], BLANK, *path[int(last) + 2 :]]
        begun = (x for x, before in zip(outside, [BLANK, *outside], strict=False) if x != before)
        return sum(columns.symbols[x].isalpha() for x in begun) >= _OTHER_LETTERS

    def reading(self, top: int, place: Found[SeenName] | None = None) -> FieldReading | None:
        """Return what the field says by itself: in one place, or else on all the lines."""
        if not self._lines:
            return None
        found = self.at(place) if place else self.found
        line = found[0].line if found else self._lines[-1]
        seen = [each.value for each in found]
        return line.reading(NameField().decoding_of(seen, transcription(line.columns), top))


class Postcodes:
    """Each postcode that the lines may hold, once, likeliest first."""

    def __init__(self, lines: Sequence[Seen], codes: Codes) -> None:
        found = [
            Found(code, min(each.weight, 1), line, each.span)
            for line in lines
            for code, each in codes.within(line.columns.output).items()
        ]
        self._lines, self.found = lines, _each_once(found, [each.value for each in found])
        self.lengths = codes.lengths
        self.is_written = bool(self.found) and self.found[0].weight >= _PRESENT

    def at(self, place: Found[str]) -> list[Found[str]]:
        return [each for each in self.found if each.overlaps(place)]

    def reading(self, top: int, place: Found[str] | None = None) -> FieldReading | None:
        """Return what the field says by itself, likewise. None is for no number at all."""
        if not self.is_written:
            return self._of_another_length()
        best, *others = found = self.at(place) if place else self.found
        candidates = [Candidate(label=each.value, score=each.weight) for each in found]
        is_one = all(x.weight < 1 - SURE or x.overlaps(best) for x in others)
        text, lead = transcription(best.line.columns), lead_of(candidates)
        objection: Reason | None = None if is_one else "ambiguous"
        return best.line.reading(
            Decoding(tuple(candidates[:top]), text, lead, objection, span=best.span)
        )

    def _of_another_length(self) -> FieldReading | None:
        for line in self._lines[::-1]:
            text = transcription(line.columns)
            if re.search(rf"\d{{{max(min(self.lengths) - 1, 1)}}}", text):
                return line.reading(Decoding((), text, objection="wrong-length"))
        return None


def _each_once(found: list[Found[T]], keys: list[str]) -> list[Found[T]]:
    best: dict[str, Found[T]] = {}
    for key, each in sorted(zip(keys, found, strict=True), key=lambda pair: -pair[1].weight):
        best.setdefault(key, each)
    return list(best.values())
