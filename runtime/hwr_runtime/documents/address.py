"""Reads an address: joins its town with its postcode, through the codes of the lexicon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.names import SeenName
from hwr_runtime.decision.calibration import LEAST, log_odds
from hwr_runtime.decision.reader import Query
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.reader import RULED_OUT, DocumentReader, Page, agreement, is_settled
from hwr_runtime.documents.spec import Address
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.reader import NameReader
from hwr_runtime.fields.second_look import consulted, name_places, number_places
from hwr_runtime.fields.sightings import SURE, Found, Postcodes, Towns
from hwr_runtime.layout.locators import EachLine, cleaned
from hwr_runtime.layout.paper import Paper
from hwr_runtime.layout.sheet import Sheet, sheet_on
from hwr_runtime.layout.stamps import without_stamps
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.codes import all_codes, digits_of

_Pair: TypeAlias = tuple[Towns, Postcodes]

_MOST_LINES = 40  # a page with more is no address
_OFFERED = 5  # of each field's values, whose codes or towns the other field then scores
_WITH_A_POSTCODE = 20  # the factor on the odds that a town is written; tuned on composed envelopes
_PLAIN = 0.6  # the misfit of a name that is plainly written, and not a chance likeness in prose
_AMONG_WORDS = 1.5  # lines; a name with other words beside it counts as this much further away


class AddressReader(DocumentReader[_Pair]):
    """Looks for the town and the postcode on every line."""

    document: Address

    @cached_property
    def _codes(self) -> Codes:
        postcode = self.fields[self.document.postcode].field
        assert isinstance(postcode, NumberField)
        return Codes(postcode.digits or ())

    def _page(self, paper: Paper) -> Page | Reason:
        if not isinstance(sheet := sheet_on(paper, self._blank), Sheet):
            return sheet
        names, pair = self.document.field_names, self._locate_pair(sheet)
        others = {x: self._in_zone(sheet, x) for x in self._zones if x not in names}
        return Page(sheet, pair | others) if isinstance(pair, dict) else Page(sheet, others, pair)

    def _locate_pair(self, sheet: Sheet) -> dict[str, list[Writing]] | Reason:
        sheet, names = replace(sheet, mask=without_stamps(sheet.mask)), self.document.field_names
        locators = [EachLine(self.fields[x].field.zone or self.document.zone) for x in names]
        lines = {locator: locator.patches(sheet) for locator in dict.fromkeys(locators)}
        if not any(lines.values()) or max(map(len, lines.values())) > _MOST_LINES:
            return "other-paper" if any(lines.values()) else "blank"
        writings = {locator: cleaned(own, self._cleaning) for locator, own in lines.items()}
        return {name: writings[locator] for name, locator in zip(names, locators, strict=True)}

    def _score_pair(self, first: Sequence[Writing], second: Sequence[Writing]) -> _Pair:
        town, postcode = (self.fields[name] for name in self.document.field_names)
        assert isinstance(town, NameReader)
        return town.towns_on(first), Postcodes.on(postcode.ensemble.lines(second), self._codes)

    def _consult_pair(self, pair: _Pair, query: Query) -> _Pair:
        """Each field also scores the values that would agree with the other's."""
        is_done = any(each.consulted for each in pair)
        if is_done or (not query.thorough and is_settled(self.cross_check(pair, 1), self.document)):
            return pair
        (towns, postcodes), numbers = pair, number_places(pair[1])
        town, postcode = (self.fields[name].ensemble for name in self.document.field_names)
        if postcode.others:
            postcodes = consulted(pair[1], postcode, numbers)
        if town.others:
            named = [x for each in postcodes.found for x in towns.names.with_code(each.value)]
            places = name_places(towns, numbers)
            towns = replace(towns, prior=_WITH_A_POSTCODE if postcodes.is_written else 1)
            towns = consulted(towns, town, places, named[:_OFFERED])
        if postcode.others:
            codes = all_codes(*(each.value.name for each in towns.found[:_OFFERED]))
            offered = [x for x in map(digits_of, codes) if len(x) in postcodes.lengths]
            postcodes = consulted(pair[1], postcode, numbers, offered[: 4 * _OFFERED])
        return towns, postcodes

    def cross_check(self, pair: _Pair, top: int, expected: str | None = None) -> Verdict:
        verdict, only = address_verdict(self.document, *pair, top)
        fields = {
            x: self.fields[x].calibrated(verdict.fields.get(x)) for x in self.document.field_names
        }
        if only is None or only not in self.document.alone:
            return self.calibrated(replace(verdict, fields=fields))
        own = replace(fields[getattr(self.document, only)], fields=fields)
        if only == "postcode":
            return replace(own, code=own.label)
        has_one_code = bool(own.candidates and own.candidates[0].code)
        return own if has_one_code else replace(own, caveat="ambiguous")


@dataclass(frozen=True)
class _Office:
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
    address: Address, towns: Towns, postcodes: Postcodes, top: int
) -> tuple[Verdict, str | None]:
    """Decide where a letter goes, from the towns and the postcodes that it may hold.

    Also returns the role of the one field that is written, if the other is not.
    """
    by_code = {each.value: each for each in postcodes.found}
    offices = [
        _Office(town, code, by_code.get(digits_of(code)))
        for town in towns.found
        for code in all_codes(town.value.name)
        if len(digits_of(code)) in postcodes.lengths
    ]
    offices.sort(key=lambda office: -office.odds)
    objection: Reason | None = None
    if offices and postcodes.is_written and (best := offices[0]).postcode and best.odds >= 1:
        objection = _contradiction(best.town, best.postcode, towns, postcodes)
        if not objection and min(towns.share(best.town), best.postcode.weight) >= RULED_OUT:
            return _agreed(address, offices, towns, postcodes, top), None

    # Each field then speaks for itself, and no code is given.
    town, code = towns.verdict(top), postcodes.verdict(top)
    only = None
    if towns.is_written and postcodes.is_written:
        if own := [office for office in offices if office.town is towns.found[0]]:
            objection = objection or ("mismatch" if _is_clash(own, towns, postcodes) else "unsure")
    elif towns.is_written or postcodes.is_written:
        only = "postcode" if postcodes.is_written else None if code else "town"
    else:
        objection = "no-name"
    verdict = Verdict(
        candidates=tuple(replace(x, code=None) for x in town.candidates) if town else (),
        objection=objection or "incomplete",
        fields=_fields(address, town, code),
    )
    return verdict, only


def _fields(address: Address, *verdicts: Verdict | None) -> dict[str, Verdict]:
    return {name: own for name, own in zip(address.field_names, verdicts, strict=True) if own}


def _is_clash(own: list[_Office], towns: Towns, postcodes: Postcodes) -> bool:
    """Whether a town is sure, and a postcode is surely written that is none of its `own`."""
    theirs = {office.postcode for office in own}
    others = sum(x.weight for x in postcodes.at(postcodes.found[0]) if x not in theirs)
    return min(towns.share(own[0].town), others) >= SURE


def _contradiction(
    town: Found[SeenName], code: Found[str], towns: Towns, postcodes: Postcodes
) -> Reason | None:
    """Object if either field is sure of something else: in the same place, or nearer to the other.

    So a street that is named after a town, or a box's number, cannot stand in for either.
    """
    here, code_here = towns.at(town)[0], postcodes.at(code)[0]
    is_town_sure, is_code_sure = towns.share(here) >= SURE, code_here.weight >= SURE
    if (is_town_sure and here is not town) or (is_code_sure and code_here is not code):
        return "mismatch" if is_town_sure and is_code_sure else "unsure"

    def from_code(name: Found[SeenName]) -> float:
        return _lines_apart(name.line, code.line) + _AMONG_WORDS * towns.is_among_words(name)

    def from_town(number: Found[str]) -> tuple[int, float]:
        return _lines_apart(number.line, town.line), abs(sum(number.span) - sum(town.span))

    for other in towns.found:
        is_plain = other.weight >= 1 and other.value.misfit < _PLAIN and not other.overlaps(town)
        is_rival = is_plain and code.value not in map(digits_of, all_codes(other.value.name))
        if is_rival and towns.share(other) >= SURE and from_code(other) < from_code(town):
            return "mismatch"
    numbers = (x for x in postcodes.found if x.weight >= 0.5 and not x.overlaps(code))
    return "mismatch" if any(from_town(x) < from_town(code) for x in numbers) else None


def _lines_apart(one: Line, other: Line) -> int:
    """Return 0 for two lines side by side, 1 for neighbours, and 2 for any that are further."""
    (_, top, _, bottom), (_, other_top, _, other_bottom) = one.writing.box, other.writing.box
    height = (bottom - top + other_bottom - other_top) / 2
    apart = abs(top + bottom - other_top - other_bottom) / 2 / height
    return int(apart > 0.5) + int(apart > 2.6)


def _agreed(
    address: Address, offices: list[_Office], towns: Towns, postcodes: Postcodes, top: int
) -> Verdict:
    total, (town, postcode) = (
        1 + sum(x.odds for x in offices),
        (offices[0].town, offices[0].postcode),
    )
    assert postcode is not None
    # Another name with the same code sends the letter to the same place.
    share = sum(x.odds for x in offices if x.code == offices[0].code) / total
    doubts = -log_odds(towns.share(town)), -log_odds(postcode.weight)
    listed = [x.candidate(x.odds / total) for x in offices[:top] if x.odds / total > LEAST]
    verdict = Verdict(
        candidates=tuple(listed),
        legibility=min(town.line.emissions.legibility, postcode.line.emissions.legibility),
        fields=_fields(address, towns.verdict(top, town), postcodes.verdict(top, postcode)),
    )
    if any(_is_another_address(x, offices[0], towns) for x in offices[1:]):
        unplaced = tuple(replace(each, code=None) for each in listed)
        return replace(verdict, candidates=unplaced, objection="ambiguous")
    return replace(verdict, features=agreement(address, log_odds(share), doubts, town.value.misfit))


def _is_another_address(office: _Office, best: _Office, towns: Towns) -> bool:
    """Whether a second town and its code are both written, as a sender's are."""
    if not (office.postcode and best.postcode) or office.postcode.overlaps(best.postcode):
        return False
    return office.postcode.weight >= 1 - SURE and towns.share(office.town) >= 1 - SURE
