"""Joins an address's town with its postcode, through the codes of the lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from hwr_runtime.documents.verdict import Verdict
from hwr_runtime.fields.documents import Address
from hwr_runtime.fields.kinds import Decoding, NameField
from hwr_runtime.fields.kinds.base import LEAST, lead_of, log_odds, transcription
from hwr_runtime.fields.reading import FieldReading, Seen
from hwr_runtime.grammars.codes import Codes
from hwr_runtime.grammars.names import Names, SeenName
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.codes import all_codes
from hwr_runtime.text.lines import TO_ASCII_DIGITS

T = TypeVar("T")

# Tuned on envelopes composed from the training splits.
_SURE = 0.9  # a field with this probability for a value is not talked out of it
_PRESENT = 0.01  # the probability at which a postcode counts as written


@dataclass(frozen=True)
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


def towns_in(lines: Sequence[Seen], names: Names) -> list[Found[SeenName]]:
    """Return each name that the lines may hold, once, likeliest first."""
    found = [
        Found(x, x.odds, line, x.span) for line in lines for x in names.within(line.columns.output)
    ]
    return _each_once(found, [each.value.name.label for each in found])


def postcodes_in(lines: Sequence[Seen], codes: Codes) -> list[Found[str]]:
    """Return each postcode that the lines may hold, once, likeliest first."""
    found = [
        Found(code, min(each.weight, 1), line, each.span)
        for line in lines
        for code, each in codes.within(line.columns.output).items()
    ]
    return _each_once(found, [each.value for each in found])


def _each_once(found: list[Found[T]], keys: list[str]) -> list[Found[T]]:
    best: dict[str, Found[T]] = {}
    for key, each in sorted(zip(keys, found, strict=True), key=lambda pair: -pair[1].weight):
        best.setdefault(key, each)
    return list(best.values())


@dataclass(frozen=True)
class _Place:
    """A town with one of its codes."""

    town: Found[SeenName]
    code: str
    postcode: Found[str] | None
    """Where that code may be written."""

    @property
    def odds(self) -> float:
        """Against writing that has nothing to do with it, in which any code is as likely."""
        chance = max(self.postcode.weight if self.postcode else 0, LEAST) * 10 ** len(self.code)
        return self.town.weight * chance / len(all_codes(self.town.value.name))

    def candidate(self, score: float) -> Candidate:
        return replace(self.town.value.name, code=self.code, score=score)


def address_verdict(
    address: Address, towns: list[Found[SeenName]], postcodes: list[Found[str]], top: int
) -> Verdict:
    """Decide where a letter goes, from the towns and the postcodes that it may hold."""
    by_code = {each.value: each for each in postcodes}
    places = [
        _Place(town, code, by_code.get(_digits(code)))
        for town in towns
        for code in all_codes(town.value.name)
    ]
    places.sort(key=lambda place: -place.odds)
    has_town = bool(towns) and towns[0].weight >= 1
    has_code = bool(postcodes) and postcodes[0].weight >= _PRESENT
    best = places[0] if places and places[0].odds >= 1 and has_code else None
    objection = _objection(best, towns, postcodes) if best else None
    if best and best.postcode and not objection:
        return _agreed(address, places, towns, postcodes, top)

    # Each field then speaks for itself, and no code is given.
    town = _town_reading(towns[0], towns, top) if towns else None
    code = _code_reading(postcodes[0], postcodes, top) if has_code else None
    named = town.decoding.candidates if town else ()
    only = None if has_town == has_code else "town" if has_town else "postcode"
    if not objection:
        is_clash = has_town and has_code and bool(all_codes(named[0]))
        objection = "incomplete" if has_town or has_code else "no-name"
        if is_clash:
            objection = (
                "mismatch" if _is_sure(towns[0], towns) and _is_code(postcodes) else "unsure"
            )
    return Verdict(
        candidates=tuple(replace(each, code=None) for each in named),
        objection=objection,
        readings={address.town: town, address.postcode: code},
        only=only,
    )


def _objection(
    best: _Place, towns: list[Found[SeenName]], postcodes: list[Found[str]]
) -> Reason | None:
    """Object if either field is sure of something else in the same place."""
    rivals = [each for each in towns if each.overlaps(best.town)]
    is_town_sure = _is_sure(rivals[0], towns)
    own = best.postcode
    codes = [each for each in postcodes if own is None or each.overlaps(own)]
    if (is_town_sure and rivals[0] is not best.town) or (_is_code(codes) and codes[0] is not own):
        return "mismatch" if is_town_sure and _is_code(codes) else "unsure"
    return None


def _agreed(
    address: Address,
    places: list[_Place],
    towns: list[Found[SeenName]],
    postcodes: list[Found[str]],
    top: int,
) -> Verdict:
    total, (town, postcode) = 1 + sum(x.odds for x in places), (places[0].town, places[0].postcode)
    assert postcode is not None
    # Another name with the same code sends the letter to the same place.
    share = sum(x.odds for x in places if x.code == places[0].code) / total
    doubts = -log_odds(_share(town, towns)), -log_odds(postcode.weight)
    return Verdict(
        candidates=tuple(
            x.candidate(x.odds / total) for x in places[:top] if x.odds / total > LEAST
        ),
        features=np.array([1, log_odds(share), *doubts, town.value.misfit]),
        legibility=min(town.line.legibility, postcode.line.legibility),
        readings={
            address.town: _town_reading(town, towns, top),
            address.postcode: _code_reading(postcode, postcodes, top),
        },
    )


def _share(town: Found[SeenName], towns: list[Found[SeenName]]) -> float:
    """Return the chance that a name is written where it was found, and not another or none."""
    return town.weight / (1 + sum(each.weight for each in towns if each.overlaps(town)))


def _is_sure(town: Found[SeenName], towns: list[Found[SeenName]]) -> bool:
    return _share(town, towns) >= _SURE


def _is_code(postcodes: list[Found[str]]) -> bool:
    return bool(postcodes) and postcodes[0].weight >= _SURE


def _digits(code: str) -> str:
    return "".join(filter(str.isdigit, code.translate(TO_ASCII_DIGITS)))


def _town_reading(at: Found[SeenName], towns: list[Found[SeenName]], top: int) -> FieldReading:
    """Return what the field says by itself, in one place."""
    seen = [each.value for each in towns if each.overlaps(at)]
    return at.line.reading(NameField().decoding_of(seen, transcription(at.line.columns), top))


def _code_reading(at: Found[str], postcodes: list[Found[str]], top: int) -> FieldReading:
    near = [each for each in postcodes if each.overlaps(at)]
    found = [Candidate(label=each.value, score=each.weight) for each in near]
    text = transcription(at.line.columns)
    return at.line.reading(Decoding(tuple(found[:top]), text, lead_of(found), span=near[0].span))
