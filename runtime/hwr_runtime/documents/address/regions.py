"""Gives an address's province, from whatever its town, its postcode and its last line agree on.

A code counts only by the rows of the lexicon that have it, and never by its first digits.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from hwr_runtime.decision.calibration import Calibration, log_odds
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.address.parsing import Parsed
from hwr_runtime.documents.spec import SIDE_FEATURES, Address
from hwr_runtime.fields.sightings import OTHER_LETTERS, SURE
from hwr_runtime.results import Candidate

_MISTAKEN = 0.002  # the chance that a sure town, code or province is another province's
_SUPPORT = 0.06  # the least probability that a name must give a code's province
_UNLISTED = 0.3  # how likely a code that is in no row is, beside one that is


def region_verdict(address: Address, parsed: Parsed) -> Verdict | None:
    """Multiply the witnesses' probabilities for each province."""
    provinces = parsed.towns.names.provinces
    if provinces is None or not (witnesses := [x for x in _witnesses(parsed) if x]):
        return None
    count, names = max(provinces.count, 2), {name for each in witnesses for name in each}
    weights, rest = dict.fromkeys(names, 1.0), float(count - len(names))
    for each in witnesses:
        floor = (_MISTAKEN + max(1 - sum(each.values()), 0)) / count
        weights, rest = (
            {x: own * (each.get(x, 0) + floor) for x, own in weights.items()},
            rest * floor,
        )
    best = max(sorted(weights), key=weights.__getitem__)
    score = weights[best] / (rest + sum(weights.values()))
    return Verdict(
        candidates=(Candidate(label=best, score=score),),
        features=dict(zip(SIDE_FEATURES["region_confidence"], (1, log_odds(score)), strict=True)),
        calibration=address.region_confidence or Calibration(),
    )


def _witnesses(parsed: Parsed) -> Iterator[dict[str, float]]:
    towns, postcodes, layout, names = (
        parsed.towns,
        parsed.postcodes,
        parsed.layout,
        parsed.towns.names,
    )
    code = postcodes.found[0] if postcodes.is_written else None
    rows = {layout.last_row, layout.last_row - bool(code or parsed.province)}
    town = next(
        (x for x in towns.found if layout.row_of(x.line) in rows and parsed.stands_alone(x)), None
    )
    by_name = []
    if town and layout.last_row:
        by_name.append(_shared((names.regions_of(x.label), towns.share(x)) for x in towns.at(town)))
    if province := parsed.province:
        by_name.append({province.label: province.weight / (1 + province.weight)})
    yield from by_name
    if code is None or not layout.last_row:
        return
    own = [(x, names.with_code(x.value)) for x in postcodes.at(code)]
    listed = sum(x.weight for x, towns in own if towns)
    total = listed + _UNLISTED * max(1 - listed, 0)
    by_code = _shared(
        ([y for each in towns for y in names.regions_of(each, x.value)], x.weight / total)
        for x, towns in own
    )
    # Beside a word that is like no town of its province, a code may well be another country's.
    last = range(layout.row_of(code.line), layout.last_row + 1)
    has_words = any(layout.unexplained(row, [code]) >= OTHER_LETTERS for row in last)
    has_words |= layout.strays(last[0], [code]) > 1  # as a box's word does, if it is misread
    best = max(by_code, key=by_code.__getitem__, default="")
    is_supported = any(
        each.get(best, 0) > _SUPPORT or max(each.values(), default=0) > SURE for each in by_name
    )
    if is_supported or not has_words:
        yield by_code


def _shared(values: Iterable[tuple[Sequence[str], float]]) -> dict[str, float]:
    """Share each value's probability among the provinces that have it."""
    found: dict[str, float] = defaultdict(float)
    for regions, chance in values:
        for region in (distinct := set(regions)):
            found[region] += chance / len(distinct)
    return found
