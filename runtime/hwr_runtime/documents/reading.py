"""Reads a whole page as the form's document, from a scan to a result."""

import math
from dataclasses import replace

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.dither import PAGE_BLUR, undithered
from hwr_runtime.documents.address import address_verdict
from hwr_runtime.documents.cheque import Amount, cheque_verdict
from hwr_runtime.documents.fields import seen_in, seen_in_zone
from hwr_runtime.documents.sightings import Postcodes, Towns
from hwr_runtime.documents.verdict import Verdict
from hwr_runtime.fields.documents import Address, Cheque, Document
from hwr_runtime.fields.kinds import NumberField
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.grammars.codes import Codes
from hwr_runtime.grammars.names import Names
from hwr_runtime.page.blank import Blank
from hwr_runtime.page.lines import lines_of
from hwr_runtime.page.outline import on_the_bed, whole
from hwr_runtime.page.pieces import Patch, around
from hwr_runtime.page.sheet import Sheet, sheet_of
from hwr_runtime.page.stamps import without_stamps
from hwr_runtime.page.zones import writing_in
from hwr_runtime.results import Result, clipped, identity_of
from hwr_runtime.words.confidence import Calibration
from hwr_runtime.words.decision import confidence_of, reason_for

_MOST_LINES = 40  # a page with more is no address


class DocumentReader:
    """Reads pages of one form. Threads may share it. Its methods raise LineTooLong."""

    def __init__(
        self, document: Document, fields: dict[str, FieldReader], blank: Blank | None
    ) -> None:
        self.document, self.fields, self._blank = document, fields, blank
        first, second = (fields[name] for name in document.field_names)
        self._model = first.model
        if isinstance(second.field, NumberField):
            self._codes = Codes(second.field.digits or ())

    def result(self, scan: Grey, top: int) -> Result:
        """Read a page, and decide whether to accept its best value."""
        if not isinstance(sheet := sheet_of(scan, self._blank), Sheet):
            return Result(model=self._model, reason=sheet)
        verdict = self._verdict(sheet, top)
        readings = dict(verdict.readings)
        for name, reader in self.fields.items():
            if reader.field.zone and name not in self.document.field_names:
                seen = seen_in_zone(sheet, self.fields, name)
                readings[name] = reader.reading_of(seen, top) if seen else None
        fields = {
            name: self.fields[name].judged(x and replace(x, box=sheet.in_scan(x.box)))
            for name, x in readings.items()
        }
        boxes = [x.box for name in verdict.readings if (x := fields[name]).box]
        result = self._alone(verdict, fields) or self._judged(verdict)
        result = replace(result, box=around(boxes) if boxes else None, fields=fields)
        if any(sheet.cuts(x.box) for x in verdict.readings.values() if x):
            return clipped(result)
        if result.accepted and result.confidence < self._caution(result):
            return replace(result, accepted=False, reason="unsure")
        return result

    def verdict(self, scan: Grey) -> Verdict:
        """Return what the two fields say together, before any confidence is put on it."""
        sheet = sheet_of(scan, self._blank)
        return self._verdict(sheet, 1) if isinstance(sheet, Sheet) else Verdict(objection=sheet)

    def turn_by_blank(self, scan: Grey) -> int | None:
        """Return the quarter turns anticlockwise that set a scan upright, if the form has a blank.

        Such a form reads a page in any turn. Other paper counts as upright.
        """
        if self._blank is None:
            return None
        scan = undithered(scan, PAGE_BLUR)
        placement = self._blank.placed(scan, on_the_bed(scan) or whole(scan))
        across, down = placement.matrix[:, 0] if placement else (1, 0)
        return round(math.atan2(down, across) / (math.pi / 2)) % 4

    def zones(self, scan: Grey) -> dict[str, Array]:
        """Return the corners (4, 2) of each zone in a scan, by its field's name or "address"."""
        if not isinstance(sheet := sheet_of(scan, self._blank), Sheet):
            return {}
        zones = {"address": self.document.zone} if isinstance(self.document, Address) else {}
        zones |= {name: each.field.zone for name, each in self.fields.items()}
        return {name: sheet.corners_in_scan(sheet.box_of(x)) for name, x in zones.items() if x}

    def _verdict(self, sheet: Sheet, top: int) -> Verdict:
        if isinstance(self.document, Address):
            return self._address(self.document, sheet, top)
        assert isinstance(self.document, Cheque)
        seen = {name: seen_in_zone(sheet, self.fields, name) for name in self.document.field_names}
        figures, words = (Amount(self.fields[name], x) if x else None for name, x in seen.items())
        return cheque_verdict(self.document, figures, words, top)

    def _address(self, address: Address, sheet: Sheet, top: int) -> Verdict:
        town, postcode = self.fields[address.town], self.fields[address.postcode]
        sheet = replace(sheet, mask=without_stamps(sheet.mask))
        lines = [
            _lines(sheet, zone)
            for zone in dict.fromkeys(x.field.zone or address.zone for x in (town, postcode))
        ]
        if not any(lines) or max(map(len, lines)) > _MOST_LINES:
            return Verdict(objection="other-paper" if any(lines) else "blank")
        for_code = for_town = [x for line in lines[0] if (x := seen_in(line, town))]
        if len(lines) > 1 or town.network is not postcode.network:
            for_code = [x for line in lines[-1] if (x := seen_in(line, postcode))]
        assert isinstance(town.guide, Names)
        found = Towns(for_town, town.guide), Postcodes(for_code, self._codes)
        return address_verdict(address, *found, top)

    def _judged(self, verdict: Verdict) -> Result:
        calibration, confidence = self.document.confidence or Calibration(), 0.0
        if verdict.features is not None:
            weights = calibration.weights_of(self.document.features)
            confidence = float(confidence_of(verdict.features, weights, verdict.legibility))
        accepted = not verdict.objection and confidence >= calibration.threshold
        return Result(
            **identity_of(verdict.candidates),
            confidence=confidence,
            accepted=accepted,
            reason=None if accepted else reason_for(verdict.legibility, verdict.objection),
            calibration=calibration.basis,
            candidates=verdict.candidates,
            model=self._model,
        )

    def _alone(self, verdict: Verdict, fields: dict[str, Result]) -> Result | None:
        """Return the result of the only field that is written, if the form lets that be enough."""
        if verdict.only not in self.document.alone:
            return None
        own = fields[getattr(self.document, verdict.only)]
        if verdict.only == "postcode":
            return replace(own, code=own.label)
        if verdict.only == "town" and own.accepted and not own.code:  # several places, or none
            return replace(own, accepted=False, reason="ambiguous")
        return own

    def _caution(self, result: Result) -> float:
        """Return the confidence that the form demands for so large an amount."""
        steps = self.document.caution if isinstance(self.document, Cheque) else ()
        return max((x.threshold for x in steps if float(str(result.label)) > x.above), default=0)


def _lines(sheet: Sheet, zone: tuple[float, ...] | None) -> list[Patch]:
    if zone is None:
        return lines_of(sheet.darkness, sheet.mask)
    if (patch := writing_in(sheet, sheet.box_of(zone))) is None:
        return []
    left, top, right, bottom = patch.box
    mask = sheet.mask[top:bottom, left:right] * (patch.darkness > 0)
    return lines_of(patch.darkness, mask, left, top)
