"""Sorts an address whose town and postcode do not confirm each other, where that is safe."""

import math
from dataclasses import replace

from hwr_runtime.decision.calibration import LEAST, Calibration, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address.parsing import Parsed
from hwr_runtime.documents.reader import agreement
from hwr_runtime.documents.spec import SIDE_FEATURES, Address
from hwr_runtime.fields.sightings import OTHER_LETTERS, Found
from hwr_runtime.results import Candidate
from hwr_runtime.text.codes import all_codes, digits_of

_UNLISTED = 0.02  # how likely a code that is in no row is, beside one that is
_LONGEST_TOWN = 14  # letters; a shorter row above a lone postcode may be an illegible town
_PREFIX = 2  # digits that a delivery office's code shares with its town's
_SURE_OFFICE, _SURER_OFFICE = 0.99, 0.9995  # the second if one misread digit could explain it


def by_town_alone(address: Address, parsed: Parsed) -> Verdict | None:
    """Return the verdict on a town that ends an address with no postcode, if there is one."""
    towns, names = parsed.towns, parsed.towns.names
    town = next((x for x in towns.found if x.weight >= 1 and _ends_it(parsed, x)), None)
    if town is None or parsed.postcodes.is_written or not parsed.stands_alone(town):
        return None
    if any(
        parsed.layout.unexplained(row, [town, parsed.province_code], True) > 1
        for row in _rows_from(parsed, town)
    ):
        return None
    above = parsed.layout.row_of(town.line) - 1
    letters, digits = (parsed.layout.unexplained(above, [], x) for x in (False, True))
    if digits > 2 * letters + 2 and not parsed.layout.has(above, "box"):
        return None  # a postcode that cannot be read may be another town's
    name, province = town.value.name, parsed.province and parsed.province.label
    if province and province not in names.regions_of(town.label):
        return None
    codes = [
        x
        for x in all_codes(name)
        if not province or province in names.regions_of(name.label, digits_of(x))
    ]
    code = name.code or (codes[0] if province and len(codes) == 1 else None)
    candidates = [replace(x.value.name, score=towns.share(x)) for x in towns.at(town)]
    verdict = _alone(address, town, log_odds(towns.share(town)), town.value.misfit, by_code=False)
    return replace(
        verdict,
        candidates=(replace(candidates[0], code=code), *candidates[1:]),
        caveat=None if code else "ambiguous",
    )


def by_postcode_alone(address: Address, parsed: Parsed) -> Verdict | None:
    """Likewise for a postcode of the lexicon, with no town beside it or just above it."""
    postcodes, names, layout = parsed.postcodes, parsed.towns.names, parsed.layout
    if not postcodes.is_written or not _ends_it(parsed, first := postcodes.found[0]):
        return None
    row = layout.row_of(first.line)
    is_street = layout.has(row - 1, "street", "box") or layout.unexplained(row - 1, [], True)
    is_long = layout.unexplained(row - 1, []) > _LONGEST_TOWN
    has_a_town = any(x.weight >= 1 and parsed.stands_alone(x) for x in parsed.towns.found)
    if has_a_town or layout.strays(row, [first, parsed.province]) > 1 or not (is_street or is_long):
        return None
    listed = [x for x in postcodes.at(first) if names.with_code(x.value)]
    if not listed or listed[0] is not first:
        return None
    total = sum(x.weight for x in listed)
    total += _UNLISTED * max(1 - total, 0) + LEAST
    towns = {x: names.with_code(x.value) for x in listed}
    if parsed.province and not any(
        parsed.province.label in names.regions_of(x) for x in towns[first]
    ):
        return None
    candidates = tuple(_office(parsed, x.value, own, x.weight / total) for x, own in towns.items())
    misfit = -math.log(first.weight)
    verdict = _alone(address, first, log_odds(candidates[0].score), misfit, by_code=True)
    return replace(verdict, candidates=candidates)


def by_delivery_office(address: Address, parsed: Parsed) -> Verdict | None:
    """Return the verdict on a sure town with a sure code that is in no row, but begins like its."""
    towns, postcodes = parsed.towns, parsed.postcodes
    if not (towns.is_written and postcodes.is_written):
        return None
    town, code, layout = towns.found[0], postcodes.found[0], parsed.layout
    is_like = any(
        digits_of(x)[:_PREFIX] == code.value[:_PREFIX] for x in all_codes(town.value.name)
    )
    is_beside = abs(layout.row_of(town.line) - layout.row_of(code.line)) <= 1
    if not (is_like and is_beside and parsed.stands_alone(town)) or towns.names.with_code(
        code.value
    ):
        return None
    if (share := towns.share(town)) < _SURE_OFFICE or code.weight < _SURE_OFFICE:
        return None
    own = map(digits_of, all_codes(town.value.name))
    is_near = any(sum(map(str.__ne__, x, code.value)) == 1 for x in own)
    if is_near and code.weight < _SURER_OFFICE:
        return None
    doubts = -log_odds(share), -log_odds(code.weight)
    return Verdict(
        candidates=(replace(town.value.name, code=code.value, score=share * code.weight),),
        features=agreement(address, -max(doubts), doubts, town.value.misfit),
        legibility=min(town.line.emissions.legibility, code.line.emissions.legibility),
    )


def _rows_from(parsed: Parsed, found: Found) -> range:
    return range(parsed.layout.row_of(found.line), parsed.layout.last_row + 1)


def _ends_it(parsed: Parsed, found: Found) -> bool:
    """Whether there is a row above it, and none below with more than a province or the country."""
    own, *below = _rows_from(parsed, found)
    return own > 0 and all(
        parsed.layout.unexplained(x, [parsed.province]) < OTHER_LETTERS for x in below
    )


def _office(parsed: Parsed, digits: str, towns: list[str], score: float) -> Candidate:
    """A code that several places share is its own label."""
    name = parsed.towns.names.named(towns[0])
    code = next(x for x in all_codes(name) if digits_of(x) == digits)
    return (
        replace(name, code=code, score=score)
        if len(towns) == 1
        else Candidate(label=digits, code=code, score=score)
    )


def _alone(address: Address, found: Found, odds: float, misfit: float, by_code: bool) -> Verdict:
    values = 1.0, odds, misfit, float(by_code)
    return Verdict(
        features=dict(zip(SIDE_FEATURES["alone_confidence"], values, strict=True)),
        calibration=address.alone_confidence or Calibration(),
        legibility=found.line.emissions.legibility,
    )
