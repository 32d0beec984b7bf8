"""Finds a cheque's fields among its lines, and tells a page that is not one cheque."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.documents.cheque.details import date_on
from hwr_runtime.documents.cheque.figures import figures_on, without_captions
from hwr_runtime.documents.cheque.page import ChequePage
from hwr_runtime.documents.cheque.words import words_on
from hwr_runtime.documents.lines import LineReader, PageLine, joined
from hwr_runtime.documents.reader import Finder, Page
from hwr_runtime.documents.spec import Cheque
from hwr_runtime.fields.kinds import CodeLineField, DateField
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.layout.paper import SQUAREST_CHEQUE, printed_part
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.results import Reason
from hwr_runtime.text.phrases import Likeness

_BEYOND = 0.1  # of a blank's height: so much more paper or print than it has is another sheet's


@dataclass(frozen=True)
class Finding:
    cheque: Cheque
    fields: Mapping[str, FieldReader[Any]]
    finder: Finder

    def page(self, sheet: Sheet, zoned: Mapping[str, Sequence[Writing]] = {}) -> Page | Reason:
        """Find every field but those that are `zoned`. The sheet must have its captions."""
        page = self._lines_of(sheet)
        is_several = has_company(sheet) or page.is_printed_twice
        figures = "several-items" if is_several else figures_on(page)
        if isinstance(figures, str):
            return figures if page.is_a_cheque else "other-paper"
        words = words_on(page, figures, partial(self._misfit, self.cheque.words))
        if not page.is_a_cheque:  # asked only now, when its captions have been read anyway
            return "other-paper" if page.lines else "blank"
        found = {
            self.cheque.figures: [without_captions(page, figures).writing] if figures else [],
            self.cheque.words: [words.writing] if words.writing else [],
            **self._details(page, [*figures, *words.lines], zoned),
        }
        payees = [x for x in page.body if x.has("payee")] if self.cheque.signature else []
        rows = tuple(x.box for line in payees for x in (line, *page.beside(line)))
        doubt = None if self.cheque.words in zoned else words.doubt
        return Page(page.sheet, {**found, **zoned}, doubt=doubt, others=rows)

    def completed(self, zoned: Page) -> Page:
        """Add the date and the code line to a page of zones, if the form gives them none."""
        if not self._sought(zoned.writings):
            return zoned
        details = self._details(self._lines_of(zoned.sheet.with_captions()), [], zoned.writings)
        return replace(zoned, writings={**zoned.writings, **details})

    @cached_property
    def _amounts(self) -> Likeness:
        return Likeness(self.finder.vocabulary.get("amount", ()))

    def _lines_of(self, sheet: Sheet) -> ChequePage:
        sheet, first = sheet.without_bars(), self.fields[self.cheque.words].ensemble.first
        patches = self.finder.lines(sheet)
        return ChequePage.of(
            sheet, patches, LineReader(first.of_line, self.finder.phrases), self._amounts
        )

    def _sought(self, zoned: Mapping[str, Sequence[Writing]]) -> list[str]:
        kinds = DateField, CodeLineField
        return [
            x for x, own in self.fields.items() if isinstance(own.field, kinds) and x not in zoned
        ]

    def _details(
        self, page: ChequePage, taken: Sequence[PageLine], zoned: Mapping[str, Sequence[Writing]]
    ) -> dict[str, list[Writing]]:
        found = {}
        for name in self._sought(zoned):
            if isinstance(self.fields[name].field, DateField):
                writing = date_on(page, taken, partial(self._misfit, name))
            else:
                writing = joined(page.code_line).writing if page.code_line else None
            found[name] = [writing] if writing else []
        return found

    def _misfit(self, name: str, writing: Writing) -> float:
        ranking = self.fields[name].ensemble.first.ranking(writing)
        return ranking.misfit(0) if ranking and ranking.logs else math.inf


def has_company(sheet: Sheet) -> bool:
    """Whether there is more paper or print in the scan than one cheque has."""
    paper = sheet.paper
    if paper.is_several:
        return True
    if sheet.blank is None:
        return max(paper.size) < SQUAREST_CHEQUE * min(paper.size)
    if paper.on_bed:
        corners = np.array([(0, 0, 1), (*paper.on_bed.size, 1)]) @ paper.on_bed.matrix.T
    else:
        corners = np.reshape(printed_part(paper.image) or (0, 0, 0, 0), (2, 2))
    matrix, size = sheet.placement.matrix, np.array(sheet.placement.size)
    on_blank = np.linalg.solve(matrix[:, :2], (corners - matrix[:, 2]).T).T
    return bool(
        (
            abs(on_blank - size / 2) > size / 2 + _BEYOND * min(size) * np.sqrt(size / min(size))
        ).any()
    )
