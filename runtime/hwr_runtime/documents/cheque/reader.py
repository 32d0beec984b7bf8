"""The stages of reading a cheque: by its zones where it has them, and otherwise by its lines."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.decision.reader import Query
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.cheque.finding import Finding, has_company
from hwr_runtime.documents.cheque.joining import joined, offered
from hwr_runtime.documents.cheque.rules import broken_rule, may_count_coins
from hwr_runtime.documents.cheque.signature import is_signed
from hwr_runtime.documents.reader import DocumentReader, Page, ScoredPage, is_settled
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.errors import LabelError
from hwr_runtime.fields.kinds import AmountField
from hwr_runtime.fields.reader import Ranked, ValueReader
from hwr_runtime.layout.paper import Paper, as_a_cheque
from hwr_runtime.layout.sheet import Sheet, sheet_on
from hwr_runtime.results import Reason

Amounts: TypeAlias = Sequence[Ranked | None]
"""The figures and the words, with None for a blank."""

_BEYOND_DOUBT = 5.0  # log odds for the answer, at which one field has no more to add


class ChequeReader(DocumentReader[Amounts]):
    document: Cheque

    @property
    def readers(self) -> list[ValueReader]:
        """Those of the figures and of the words."""
        readers = map(self.fields.get, self.document.field_names)
        return [each for each in readers if isinstance(each, ValueReader)]

    @property
    def _amount(self) -> AmountField:
        field = self.readers[0].field
        assert isinstance(field, AmountField)
        return field

    @cached_property
    def _finding(self) -> Finding | None:
        return Finding(self.document, self.fields, self._finder) if self._finder else None

    def expectation(self, text: str) -> str:
        if (label := self._amount.stated(text)) is None:
            example = self._amount.value_of("4720")
            raise LabelError(f"expected: {text[:40]!r} is no amount; write it as in {example}")
        return label

    def _paper(self, scan: Grey) -> Paper:
        return as_a_cheque(super()._paper(scan)) if self._is_mending else super()._paper(scan)

    def _page(self, paper: Paper) -> Page | Reason:
        """Try the zones first. The lines are found if those do not give both amounts."""
        has_zones = all(name in self._zones for name in self.document.field_names)
        sheet = sheet_on(paper, self._blank if has_zones else None)
        if not isinstance(sheet, Sheet):
            if not (self._finding and sheet == "other-paper"):
                return sheet
            sheet = sheet_on(paper)
            return self._finding.page(sheet) if isinstance(sheet, Sheet) else sheet
        if self._is_mending and sheet.blank and has_company(sheet):
            return "several-items"
        zoned = Page(sheet, {name: self._in_zone(sheet, name) for name in self._zones})
        if self._finding is None:
            return zoned
        if not has_zones:
            return self._finding.page(sheet, zoned.writings)
        if self._has_both(zoned) and (sheet.blank or not has_company(sheet)):
            return self._finding.completed(zoned)
        found = self._finding.page(sheet.with_captions())
        if isinstance(found, Page) and all(map(found.writings.get, self.document.field_names)):
            return found
        return found if found == "several-items" else self._finding.completed(zoned)

    def _has_both(self, page: Page) -> bool:
        pair = self._score_pair(*(page.writings[x] for x in self.document.field_names))
        own = zip(self.readers, pair, strict=True)
        return all(each and reader.judge([each], Query())[0].candidates for reader, each in own)

    def _score_pair(self, first: Sequence[Writing], second: Sequence[Writing]) -> Amounts:
        found = (
            x.score(own, Query()) for x, own in zip(self.readers, (first, second), strict=True)
        )
        return [own[0] if own else None for own in found]

    def _consult_pair(self, pair: Amounts, query: Query) -> Amounts:
        """The less sure field goes first, since that often settles the cheque."""
        amounts, readers = list(pair), self.readers
        written = [(index, each) for index, each in enumerate(pair) if each and each.ranking.logs]
        for index, own in sorted(written, key=lambda x: max(x[1].ranking.logs.values())):
            verdict = self.cross_check(amounts, 1)
            doubt = verdict.features.get([*self.document.roles][index], 0)
            if query.thorough or not (is_settled(verdict, self.document) or doubt < -_BEYOND_DOUBT):
                (amounts[index],) = readers[index].consult([own], Query(thorough=True))
        return amounts

    def cross_check(self, pair: Amounts, top: int, expected: str | None = None) -> Verdict:
        (figures, words), readers = pair, self.readers
        own = [
            reader.judge([each], Query(top))[0] if each else reader.calibrated(None)
            for reader, each in zip(readers, pair, strict=True)
        ]
        fields = dict(zip(self.document.field_names, own, strict=True))
        written = [role for role, each in zip(self.document.roles, pair, strict=True) if each]
        read = [each.candidates for each in own if each.candidates]
        if len(written) == 1 and written[0] in self.document.alone:
            return self._with_caution(replace(own[0 if figures else 1], fields=fields))
        if figures and words and len(read) == 2:
            verdict = self._joined(figures, words, top, expected)
        else:
            reason: Reason = "incomplete" if read else "not-an-amount" if written else "blank"
            verdict = Verdict(candidates=read[0] if read else (), objection=reason)
        verdict = replace(verdict, fields=fields, legibility=own[0].legibility * own[1].legibility)
        return self._with_caution(self.calibrated(verdict))

    def _joined(self, figures: Ranked, words: Ranked, top: int, expected: str | None) -> Verdict:
        """A calibration that does not weigh a slip is not helped by one."""
        slip = [expected] if expected and "expected" in self.features else []
        extended = [
            self.readers[0].ranking_with(figures, [*offered(words.ranking), *slip]),
            self.readers[1].ranking_with(words, [*offered(figures.ranking), *slip]),
        ]
        verdict = joined(self.document, (figures.ranking, words.ranking), extended, top, *slip)
        if verdict.objection or not (verdict.label and (finder := self._finder)):
            return verdict

        def names_the_unit() -> bool:
            matches = finder.phrases.within(words.line.emissions.transcription())
            return any(each.role in ("unit", "sign") for each in matches)

        if may_count_coins(self.document, self._amount, verdict.label, extended[0], names_the_unit):
            return Verdict(candidates=verdict.candidates, objection="ambiguous")
        return verdict

    def _with_caution(self, verdict: Verdict) -> Verdict:
        """Raise the threshold to what the form demands for so large an amount."""
        if not (verdict.label and verdict.calibration):
            return verdict
        steps = [x.threshold for x in self.document.caution if float(verdict.label) > x.above]
        threshold = max([verdict.calibration.threshold, *steps])
        return replace(verdict, calibration=replace(verdict.calibration, threshold=threshold))

    def _ruled(self, verdict: Verdict, scored: ScoredPage[Amounts], query: Query) -> Verdict:
        if verdict.label is None:
            return verdict
        fields = {name: reader.field for name, reader in self.fields.items()}
        caveat = broken_rule(self.document, verdict.label, fields, verdict.fields)
        if query.expected not in (None, verdict.label):
            caveat = "unexpected"
        elif self.document.signature and not caveat:
            boxes = [*scored.page.others, *(x.box for x in verdict.fields.values() if x.box)]
            if not is_signed(scored.page.sheet, self.document.signature_zone, boxes):
                caveat = "no-signature"
        return replace(verdict, caveat=caveat)
