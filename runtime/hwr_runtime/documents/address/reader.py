"""The stages of reading an envelope."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.grammars.codes import Codes
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.decision.reader import Query
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address.addressee import addressee_on
from hwr_runtime.documents.address.joining import address_verdict
from hwr_runtime.documents.address.keywords import Keywords
from hwr_runtime.documents.address.parsing import Layout, Parsed
from hwr_runtime.documents.address.partial import (
    by_delivery_office,
    by_postcode_alone,
    by_town_alone,
)
from hwr_runtime.documents.address.regions import region_verdict
from hwr_runtime.documents.reader import DocumentReader, Page, is_settled
from hwr_runtime.documents.spec import Address
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.fields.reader import NameReader
from hwr_runtime.fields.second_look import consulted, name_places, number_places
from hwr_runtime.fields.sightings import Postcodes, Towns
from hwr_runtime.layout.locators import EachLine, cleaned
from hwr_runtime.layout.paper import Paper
from hwr_runtime.layout.sheet import Sheet, sheet_on
from hwr_runtime.layout.stamps import without_stamps
from hwr_runtime.results import Reason
from hwr_runtime.text.codes import all_codes, digits_of

_Pair: TypeAlias = tuple[Towns, Postcodes]

_MOST_LINES = 40  # a page with more is no address
_OFFERED = 5  # of each field's values, whose codes or towns the other field then scores
_FAINT = 0.06  # the members give about this much to any name, for writing that is none
_WITH_A_POSTCODE = 20  # the factor on the odds that a town is written; tuned on composed envelopes


class AddressReader(DocumentReader[_Pair]):
    """Reads the addressee's block as an address.

    A form with no vocabulary, or whose fields have zones, seeks the two on every line instead.
    """

    document: Address

    @cached_property
    def _codes(self) -> Codes:
        postcode = self.fields[self.document.postcode].field
        assert isinstance(postcode, NumberField)
        return Codes(postcode.digits or ())

    @cached_property
    def _keywords(self) -> Keywords | None:
        town, postcode = (self.fields[name] for name in self.document.field_names)
        if self._finder is None or town.field.zone or postcode.field.zone:
            return None
        assert isinstance(town.decoder, Names)
        return Keywords(self._finder.vocabulary, town.decoder, self.document.country)

    @property
    def is_cross_checked(self) -> bool:
        return bool(self._keywords) or super().is_cross_checked  # by its place, if by nothing else

    def _opening(self, writing: Writing) -> str | None:
        """Return "sender" or "addressee" if a line begins with such a word."""
        assert self._keywords is not None
        (line,) = self.fields[self.document.town].ensemble.lines([writing])
        letters = [x for x, symbol in line.emissions.written if symbol.isalnum()]
        is_latin = line.emissions.is_latin
        for word in (x for x in self._keywords.on(line) if x.role in ("sender", "addressee")):
            start, end = word.span
            before = sum(x > end if is_latin else x < start for x in letters)
            after = [y for x, y in line.emissions.written if (x < start if is_latin else x > end)]
            is_whole = word.is_exact or not "".join(after[-1:] if is_latin else after[:1]).isalpha()
            if before < 2 and is_whole and (word.is_sure or word.role == "sender"):
                return word.role
        return None

    def _page(self, paper: Paper) -> Page | Reason:
        if not isinstance(sheet := sheet_on(paper, self._blank), Sheet):
            return sheet
        names, pair = self.document.field_names, self._locate_pair(sheet)
        others = {x: self._in_zone(sheet, x) for x in self._zones if x not in names}
        return Page(sheet, pair | others) if isinstance(pair, dict) else Page(sheet, others, pair)

    def _locate_pair(self, sheet: Sheet) -> dict[str, list[Writing]] | Reason:
        sheet, names = replace(sheet, mask=without_stamps(sheet.mask)), self.document.field_names
        if self._keywords:
            found = addressee_on(sheet, sheet.box_of(self.document.zone), self._opening)
            return found if isinstance(found, str) else dict.fromkeys(names, found)
        locators = [EachLine(self.fields[x].field.zone or self.document.zone) for x in names]
        lines = {locator: locator.patches(sheet) for locator in dict.fromkeys(locators)}
        if not any(lines.values()) or max(map(len, lines.values())) > _MOST_LINES:
            return "other-paper" if any(lines.values()) else "blank"
        writings = {locator: cleaned(own, self._cleaning) for locator, own in lines.items()}
        return {name: writings[locator] for name, locator in zip(names, locators, strict=True)}

    def _score_pair(self, first: Sequence[Writing], second: Sequence[Writing]) -> _Pair:
        town, postcode = (self.fields[name] for name in self.document.field_names)
        assert isinstance(town, NameReader)
        if self._keywords is None:
            return town.towns_on(first), Postcodes.on(postcode.ensemble.lines(second), self._codes)
        assert isinstance(town.decoder, Names)
        layout = Layout(town.ensemble.lines(first), self._keywords)
        return (
            Towns.on(layout.lines, town.decoder, layout.may_be_a_town),
            Postcodes.on(postcode.ensemble.lines(second), self._codes, layout.may_be_a_postcode),
        )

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
            layout = self._keywords and Layout(towns.lines, self._keywords)
            places = name_places(towns, numbers, layout.may_hold_a_town if layout else bool)
            towns = replace(towns, prior=_WITH_A_POSTCODE if postcodes.is_written or layout else 1)
            towns = consulted(towns, town, places, named[:_OFFERED])
        if postcode.others:
            codes = all_codes(*(each.value.name for each in towns.found[:_OFFERED]))
            offered = [x for x in map(digits_of, codes) if len(x) in postcodes.lengths]
            postcodes = consulted(pair[1], postcode, numbers, offered[: 4 * _OFFERED])
        return towns, postcodes

    def cross_check(self, pair: _Pair, top: int, expected: str | None = None) -> Verdict:
        if self._keywords:
            return self._sorted(Parsed.of(*pair, self._keywords), top)
        verdict, only = address_verdict(self.document, *pair, top)
        fields = self._fields_of(verdict)
        if only is None or only not in self.document.alone:
            return self.calibrated(replace(verdict, fields=fields))
        own = replace(fields[getattr(self.document, only)], fields=fields)
        if only == "postcode":
            return replace(own, code=own.label)
        has_one_code = bool(own.candidates and own.candidates[0].code)
        return own if has_one_code else replace(own, caveat="ambiguous")

    def _fields_of(self, verdict: Verdict) -> dict[str, Verdict]:
        names = self.document.field_names
        return {x: self.fields[x].calibrated(verdict.fields.get(x)) for x in names}

    def _sorted(self, parsed: Parsed, top: int) -> Verdict:
        """Return the town if its code confirms it or it is sure by itself, and the province."""
        address, names = self.document, parsed.towns.names
        verdict = address_verdict(address, parsed.towns, parsed.postcodes, top)[0]
        verdict = replace(verdict, fields=self._fields_of(verdict))
        town = verdict.fields[address.town].candidates
        is_confirmed = not verdict.objection and bool(town) and town[0].score > _FAINT
        if parsed.is_abroad(is_confirmed):
            return self.calibrated(Verdict(objection="abroad", fields=verdict.fields))
        if parsed.has_two_addresses or parsed.layout.names_a_sender:
            return self.calibrated(Verdict(objection="ambiguous", fields=verdict.fields))
        if is_confirmed or not (verdict.objection or address.alone):
            verdict = self.calibrated(verdict)
        elif office := by_delivery_office(address, parsed):
            verdict = self.calibrated(replace(office, fields=verdict.fields))
        else:
            ways = {"town": by_town_alone, "postcode": by_postcode_alone}
            alone = next(
                filter(None, (ways[role](address, parsed) for role in address.alone)), None
            )
            own = alone and replace(alone, candidates=alone.candidates[:top], fields=verdict.fields)
            verdict = own or self.calibrated(verdict)
        best = next(iter(verdict.candidates), None)
        if parsed.may_be_the_province and not verdict.objection:
            verdict = replace(verdict, objection="unsure")
        is_a_town = best is not None and best.label in names
        regions = (
            names.regions_of(best.label, digits_of(best.code or "")) or names.regions_of(best.label)
            if best and is_a_town
            else []
        )
        return replace(verdict, region=region_verdict(address, parsed), regions=tuple(regions))
