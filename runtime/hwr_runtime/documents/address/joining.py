"""Joins an address's town with its postcode, through the codes of the lexicon."""

from dataclasses import dataclass, replace

from hwr_runtime.ctc.grammars.names import SeenName
from hwr_runtime.decision.calibration import LEAST, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.reader import RULED_OUT, agreement
from hwr_runtime.documents.spec import Address
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.sightings import SURE, Found, Postcodes, Towns
from hwr_runtime.results import Candidate, Reason
from hwr_runtime.text.codes import all_codes, digits_of

_PLAIN = 0.6  # the misfit of a name that is plainly written, and not a chance likeness in prose
_AMONG_WORDS = 1.5  # lines; a name with other words beside it counts as this much further away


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
        return lines_apart(name.line, code.line) + _AMONG_WORDS * towns.is_among_words(name)

    def from_town(number: Found[str]) -> tuple[int, float]:
        return lines_apart(number.line, town.line), abs(sum(number.span) - sum(town.span))

    for other in towns.found:
        is_plain = other.weight >= 1 and other.value.misfit < _PLAIN and not other.overlaps(town)
        is_rival = is_plain and code.value not in map(digits_of, all_codes(other.value.name))
        if is_rival and towns.share(other) >= SURE and from_code(other) < from_code(town):
            return "mismatch"
    numbers = (x for x in postcodes.found if x.weight >= 0.5 and not x.overlaps(code))
    return "mismatch" if any(from_town(x) < from_town(code) for x in numbers) else None


def lines_apart(one: Line, other: Line) -> int:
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
