"""Chooses the places where a name or a postcode may be, and has all the members read those."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from hwr_runtime.fields.ensemble import Ensemble
from hwr_runtime.fields.places import Place
from hwr_runtime.fields.sightings import OTHER_LETTERS, Postcodes, Towns

Seen = TypeVar("Seen", Towns, Postcodes)

_MOST_NAMES, _MOST_NUMBERS = 3, 2  # places on one page
_LONGEST_NAME = 20  # letters; a longer part of a line is more than a name
_LIKELY_NAME, _FAINT_NAME, _FAINT_CODE = 1, 0.01, 1e-4  # odds, and a probability
_MOST_MISFIT = 7.0  # of a place that holds a number and little else
_DATE = re.compile(r"\d[/:.-]\d+[/:.-]\d")


def consulted(
    seen: Seen, ensemble: Ensemble, places: Sequence[Place], offered: Sequence[str] = ()
) -> Seen:
    """Return the sightings with all the members' opinion of some places."""
    inked = [(place, writing) for place in places if (writing := place.writing)]
    fused = ensemble.fused([writing for _, writing in inked], offered)
    for (place, _), (ranking, scores) in zip(inked, fused, strict=True):
        if ranking.logs and ranking.misfit(0) < _MOST_MISFIT:
            seen = seen.with_fused(place, ranking, scores)
    return seen


def number_places(postcodes: Postcodes) -> list[Place]:
    """Return where the likeliest codes are, or else the most digits."""
    places: list[Place] = []
    for each in (x for x in postcodes.found if x.weight > _FAINT_CODE):
        if len(places) < _MOST_NUMBERS and not any(map(each.overlaps, places)):
            places.append(Place.whole(each.line).around(each.span, str.isdigit))
    if postcodes.lines and not places:
        columns = [
            [x for x, y in line.emissions.written if y.isdigit()] for line in postcodes.lines
        ]
        digits, line = max(zip(columns, postcodes.lines, strict=True), key=lambda x: len(x[0]))
        if len(digits) >= max(min(postcodes.lengths) - 2, 2):
            places.append(Place.whole(line).around((digits[0], digits[-1]), str.isdigit))
    return [place for place in places if not _DATE.search(place.text)]


def name_places(
    towns: Towns, numbers: Sequence[Place] = (), allows: Callable[[Place], bool] = bool
) -> list[Place]:
    """Return where the likeliest name is, and then the short pieces nearest to the postcode.

    `numbers` are the places of the postcode, likeliest first. `allows` rules out some places.
    """
    parts = []
    for line in towns.lines:
        number = next((x for x in numbers if x.line.writing is line.writing), None)
        parts += Place(line, number.start, number.end).beside() if number else [Place.whole(line)]
    places = [place for part in parts for place in _names_in(towns, part) if allows(place)]

    def order(place: Place) -> tuple[bool, bool, float]:
        is_best = bool(towns.found) and towns.found[0].overlaps(place)
        distance = abs(_middle(place) - _middle(numbers[0])) if numbers else 0
        return not is_best, place not in parts, distance

    return sorted(places, key=order)[:_MOST_NAMES]


def _names_in(towns: Towns, part: Place) -> list[Place]:
    """Return all of a short part, unless a likely name stands among other words there."""
    letters, places = sum(map(str.isalpha, part.text)), list[Place]()
    is_short = letters <= _LONGEST_NAME
    for each in towns.at(part):
        is_new = each.weight >= (_LIKELY_NAME if is_short else _FAINT_NAME)
        if is_new and not any(map(each.overlaps, places)):
            places.append(part.around(each.span, str.isalpha))
    if is_short and (not places or letters - len(places[0].text) < OTHER_LETTERS):
        return [part] if letters > 1 else []
    return places


def _middle(place: Place) -> float:
    return sum(place.line.writing.box[1::2]) / 2
