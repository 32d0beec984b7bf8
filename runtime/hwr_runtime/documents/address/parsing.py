"""Reads a block's names and numbers as an address: a street is no town, and a box no postcode."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

from hwr_runtime.ctc.grammars.names import SeenName
from hwr_runtime.documents.address.joining import lines_apart
from hwr_runtime.documents.address.keywords import Keyword, Keywords
from hwr_runtime.fields.line import Line, Span, overlap
from hwr_runtime.fields.places import Place
from hwr_runtime.fields.sightings import OTHER_LETTERS, Found, Postcodes, Towns
from hwr_runtime.text.codes import all_codes, digits_of

_LINKS = 4  # letters that may stand between a street's word and its name, as "de la" does
_LABELS = ("town", "province", "office", "home", "addressee")
# Tuned on composed training envelopes.
_IN_ITS_PROVINCE = 25  # the factor on the odds of a town that its own province follows
_MAYBE_A_TOWN = 0.1  # such odds, from which the province's capital is not accepted instead
_PLAIN_TOWN = 100
_PLAIN_PROVINCE = 3.0, 1.3  # its least odds, and its greatest misfit


@dataclass(frozen=True)
class Layout:
    """A block's lines, and where things stand among them."""

    lines: Sequence[Line]
    keywords: Keywords

    @cached_property
    def rows(self) -> dict[Line, int]:
        rows, number = {}, 0
        for index, line in enumerate(self.lines):
            number += index > 0 and lines_apart(self.lines[index - 1], line) > 0
            rows[line] = number
        return rows

    @property
    def last_row(self) -> int:
        return max(self.rows.values(), default=0)

    @property
    def names_a_sender(self) -> bool:
        """Whether a sender's word is left in it, as where two addresses have run together."""
        words = [(row, y) for x, row in self.rows.items() for y in self.keywords.on(x)]
        said = {row for row, x in words if x.role == "addressee" and x.is_sure}
        return any(x.role == "sender" and x.is_exact and row not in said for row, x in words)

    def row_of(self, line: Line) -> int:
        return next(row for own, row in self.rows.items() if own.writing is line.writing)

    def precedes(self, one: Found, other: Found) -> bool:
        """Whether one is read before the other."""
        if (rows := self.row_of(one.line) - self.row_of(other.line)) != 0:
            return rows < 0
        step = sum(other.span) - sum(one.span)
        if one.line.writing is not other.line.writing:
            step = one.line.writing.box[0] - other.line.writing.box[0]
        return not overlaps(one, other) and (step < 0 if one.line.emissions.is_latin else step > 0)

    def follows(self, found: Found, role: str, reach: int = 0) -> bool:
        """Whether a keyword of some role comes before it, with so many letters between at most."""
        is_latin, line = found.line.emissions.is_latin, found.line
        for word in (
            x for x in self.keywords.on(line) if x.role == role and (x.is_sure or role != "box")
        ):
            start, end = (
                (found.span[1], word.span[0]) if is_latin else (word.span[1], found.span[0])
            )
            if start < end and _count(line, start + 1, end - 1) <= (reach if word.is_sure else 0):
                return True
        return False

    def may_be_a_town(self, name: Found) -> bool:
        """Whether it is no street's name, and is not said to be the province or the country."""
        words = (x for x in self.keywords.on(name.line) if x.role == "home" and x.is_sure)
        is_country = any(
            _length(x.span) > _length(name.span) - 2 for x in words if overlap(x.span, name.span)
        )
        return not (
            self.follows(name, "street", _LINKS) or self.follows(name, "province", 1) or is_country
        )

    def may_hold_a_town(self, place: Place) -> bool:
        """Whether a place is worth the costly members: it is no street, and not the person's."""
        own = Found(None, "", 1, place.line, place.span)
        words = (
            x
            for x in self.keywords.on(place.line)
            if x.role in ("street", "box", "province") and x.is_sure
        )
        is_first = self.row_of(place.line) == 0 and self.last_row > 1
        return self.may_be_a_town(own) and not (
            is_first or any(overlap(x.span, own.span) for x in words)
        )

    def may_be_a_postcode(self, number: Found) -> bool:
        """A box's number follows its word, and a house's number has its street straight after."""
        if self.follows(number, "box", 1) or self.follows(number, "street", 1):
            return False
        line, is_latin = number.line, number.line.emissions.is_latin
        for word in (x for x in self.keywords.on(line) if x.role == "street" and x.is_sure):
            start, end = (
                (word.span[1], number.span[0]) if is_latin else (number.span[1], word.span[0])
            )
            if start < end and not _count(line, start + 1, end - 1):
                return False
        return True

    def unexplained(self, row: int, known: Iterable[Found | None], digits: bool = False) -> int:
        """Count the letters, or the `digits`, of a row that are not `known`, nor such as ولاية."""
        count, known = 0, [*filter(None, known)]
        for line in (x for x, own in self.rows.items() if own == row):
            spans = [x.span for x in known if x.line.writing is line.writing]
            spans += [x.span for x in self.keywords.on(line) if x.role in _LABELS]
            free = (
                y
                for x, y in line.emissions.written
                if not any(a - 1 <= x <= b + 1 for a, b in spans)
            )
            count += sum(map(str.isdigit if digits else str.isalpha, free))
        return count

    def strays(self, row: int, known: Sequence[Found | None]) -> int:
        """Count such letters, and the digits that a row has beyond those of the `known` numbers."""
        own = sum(len(x.value) for x in known if x and isinstance(x.value, str))
        return self.unexplained(row, known) + max(self.unexplained(row, [], digits=True) - own, 0)

    def has(self, row: int, *roles: str) -> list[tuple[Line, Keyword]]:
        lines = (x for x, own in self.rows.items() if own == row)
        return [(x, word) for x in lines for word in self.keywords.on(x) if word.role in roles]

    def foreign_places(self) -> Iterator[Found[None]]:
        """Yield each foreign country or city that is most of one of the last two rows."""
        for row in (self.last_row, self.last_row - 1):
            for line, word in self.has(row, "abroad"):
                own = Found(None, "", 1, line, word.span)
                is_most = (
                    self.unexplained(row, [own]) <= _count(line, *word.span) * word.is_sure / 2
                )
                if (
                    is_most
                    and not self.follows(own, "street", _LINKS)
                    and (row == self.last_row or word.is_sure)
                ):
                    yield own


def overlaps(one: Found, other: Found) -> bool:
    return one.line.writing is other.line.writing and overlap(one.span, other.span)


def _count(line: Line, start: float, end: float) -> int:
    return sum(start <= x <= end and y.isalnum() for x, y in line.emissions.written)


@dataclass(frozen=True)
class Parsed:
    """The names and numbers of a block that may be its town and its postcode."""

    layout: Layout
    towns: Towns
    postcodes: Postcodes
    province: Found[SeenName] | None = None
    """Set if it is named as such, and not as the town."""
    province_code: Found[str] | None = None
    """The code of the province's capital, where that is written in place of the town's own."""
    may_be_the_province: bool = False
    """Whether the best name may be the province of a town that is hard to read."""

    @classmethod
    def of(cls, towns: Towns, postcodes: Postcodes, keywords: Keywords) -> Self:
        layout = Layout(towns.lines, keywords)
        towns = towns.with_only(filter(layout.may_be_a_town, towns.found))
        postcodes = postcodes.with_only(filter(layout.may_be_a_postcode, postcodes.found))
        return cls(layout, towns, postcodes)._with_province()._without_stray_numbers()

    def _without_stray_numbers(self) -> Self:
        """A number among other words, above a town that has its own row, is no postcode."""
        town = next((x for x in self.towns.found if x.weight >= 1 and self.stands_alone(x)), None)
        if town is None:
            return self
        layout, own = self.layout, {*map(digits_of, all_codes(town.value.name))}

        def is_in_place(number: Found[str]) -> bool:
            row = layout.row_of(number.line)
            is_above = row < layout.row_of(town.line)
            return number.value in own or not is_above or layout.strays(row, [number]) < 2

        return replace(
            self, postcodes=self.postcodes.with_only(filter(is_in_place, self.postcodes.found))
        )

    def is_abroad(self, is_confirmed: bool) -> bool:
        """A town that its code has confirmed is at home, unless a foreign place comes after it."""
        town = self.towns.found[0] if is_confirmed else None
        return any(not town or self.layout.precedes(town, x) for x in self.layout.foreign_places())

    @property
    def has_two_addresses(self) -> bool:
        """Whether two plain towns have rows to themselves, with a person and a street between."""
        plain = (x for x in self.towns.found if x.weight >= _PLAIN_TOWN and self.stands_alone(x))
        rows = [self.layout.row_of(x.line) for x in plain]
        return bool(rows) and max(rows) - min(rows) > 2

    def stands_alone(self, name: Found[SeenName], *others: Found | None) -> bool:
        """Whether its row has no other words, but for a province."""
        row = self.layout.row_of(name.line)
        is_first = row == 0 and self.layout.last_row > 1  # that is the person's
        return (
            not is_first
            and self.layout.unexplained(row, [name, self.province, *others]) < OTHER_LETTERS
        )

    def _with_province(self) -> Self:
        """A province after a town supports that town, and does not replace it."""
        towns, layout, names = self.towns, self.layout, self.towns.names
        if (province := self._named_province()) is None:
            return self
        before = (x for x in towns.found if layout.precedes(x, province))
        own = [x for x in before if province.label in names.regions_of(x.label)]
        own = [x for x in own if self.stands_alone(x, province)]
        odds = _IN_ITS_PROVINCE * max((x.weight for x in own), default=0)
        if odds < 1 and not layout.follows(province, "province", 1):
            is_a_town = any(overlaps(x, province) and x.weight >= 1 for x in towns.found)
            is_home = any(
                overlap(x.span, province.span)
                for _, x in layout.has(layout.row_of(province.line), "home")
            )
            kept = None if is_a_town or is_home else province
            return replace(self, province=kept, may_be_the_province=odds >= _MAYBE_A_TOWN)
        capital = [names.named(province.label)] if province.label in names else []
        rest = (x for x in towns.found if not overlaps(x, province))
        towns = towns.with_only(_supported(x) if x in own else x for x in rest)
        theirs = {*map(digits_of, all_codes(*capital))}
        theirs -= {*map(digits_of, all_codes(*(x.value.name for x in own)))}
        code = next(iter(self.postcodes.found), None)
        if code is None or code.value not in theirs:
            return replace(self, towns=towns, province=province)
        postcodes = self.postcodes.with_only(
            x for x in self.postcodes.found if not x.overlaps(code)
        )
        return replace(
            self, towns=towns, postcodes=postcodes, province=province, province_code=code
        )

    def _named_province(self) -> Found[SeenName] | None:
        """Return the last plain name of a province. Most addresses need no search for one."""
        layout, provinces = self.layout, self.towns.names.provinces
        best = next(iter(self.towns.found), None)
        others = [x for x in self.towns.found if best and not overlaps(x, best)]
        is_last = best and layout.row_of(best.line) == layout.last_row and self.stands_alone(best)
        is_plain = is_last and not any(_IN_ITS_PROVINCE * x.weight >= _MAYBE_A_TOWN for x in others)
        if provinces is None or (best and is_plain and not layout.has(layout.last_row, "province")):
            return None
        found = [
            Found(x, x.name.label, x.odds, line, x.span)
            for line in layout.lines
            if layout.rows[line] >= max(layout.last_row - 1, 1)
            for x in line.writing.once(provinces, partial(provinces.within, line.emissions))[:3]
            if x.odds >= _PLAIN_PROVINCE[0] and x.misfit < _PLAIN_PROVINCE[1]
        ]
        found = [
            x
            for x in found
            if not layout.follows(x, "street", _LINKS) and not self._is_in_a_longer_name(x)
        ]
        return next((x for x in found if not any(layout.precedes(x, y) for y in found)), None)

    def _is_in_a_longer_name(self, province: Found[SeenName]) -> bool:
        town = next((x for x in self.towns.found if overlaps(x, province)), None)
        return bool(town and town.weight >= 1 and len(town.label) > len(province.label) + 2)


def _length(span: Span) -> float:
    return span[1] - span[0]


def _supported(town: Found[SeenName]) -> Found[SeenName]:
    odds = _IN_ITS_PROVINCE * town.weight
    return replace(town, weight=odds, value=replace(town.value, odds=odds))
