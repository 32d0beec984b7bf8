"""The stages that all documents share: the sheet, the fields beside the pair, and the boxes."""

import math
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.decision.calibration import Calibration, log_odds, logistic
from hwr_runtime.decision.reader import Query, Reader
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.documents.spec import Address, Document
from hwr_runtime.fields.kinds import CodeLineField
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.layout.blank import Blank
from hwr_runtime.layout.detection import Detector
from hwr_runtime.layout.lines import lines_of
from hwr_runtime.layout.locators import CLEANED_ONCE, InZone, cleaned
from hwr_runtime.layout.outline import whole
from hwr_runtime.layout.paper import Paper, paper_of
from hwr_runtime.layout.pieces import Box, Patch, around
from hwr_runtime.layout.sheet import Sheet, sheet_on
from hwr_runtime.results import Reason
from hwr_runtime.text.phrases import Phrases

Pair = TypeVar("Pair")
"""What the members have made of the two fields that check each other."""

RULED_OUT = 0.005
"""An answer to which either field gives a lower probability is not accepted."""

# Scribbles seldom agree, so a slight suspicion of one counts for little where two fields do.
_LEGIBILITY_POWER = 3
# Two fields that hesitate between the same two values are too rare for a calibration to learn.
_LEAST_ODDS = log_odds(0.99)
_WEIGHED = 5  # of a further field's values, for the rules


@dataclass(frozen=True)
class Finder:
    """What a form has for finding its fields without zones."""

    detector: Detector | None
    vocabulary: Mapping[str, Sequence[str]]
    """The phrases that tell what a line is, by their roles."""

    @cached_property
    def phrases(self) -> Phrases:
        return Phrases({role: own for role, own in self.vocabulary.items() if role != "amount"})

    def lines(self, sheet: Sheet) -> list[Patch]:
        find = self.detector.lines if self.detector else lines_of
        return find(sheet.darkness, sheet.mask)


@dataclass(frozen=True)
class Page:
    """A sheet, and the writing that may be each field's."""

    sheet: Sheet
    writings: Mapping[str, Sequence[Writing]]
    objection: Reason | None = None
    """Why the pair was not found."""
    doubt: Reason | None = None
    """Why the pair that was found may not be all of it."""
    others: tuple[Box, ...] = ()
    """Where there is writing that belongs to no field, such as a payee's name."""


@dataclass(frozen=True)
class ScoredPage(Generic[Pair]):
    page: Page
    pair: Pair
    others: Mapping[str, Sequence[Any]]
    """Each further field, as its own reader scored it. The list is empty for a blank."""


class DocumentReader(Reader[Page, ScoredPage[Pair]], Generic[Pair]):
    """Its stages raise LineTooLong."""

    reads_pages: ClassVar[bool] = True

    def __init__(
        self,
        document: Document,
        fields: Mapping[str, FieldReader[Any]],
        blank: Blank | None,
        cleaning: int,
        finder: Finder | None = None,
    ) -> None:
        self.document, self.fields, self._blank, self._cleaning = document, fields, blank, cleaning
        self._finder, self._is_mending = finder, cleaning >= CLEANED_ONCE
        self.features = document.features(has_doubt=self._is_mending)
        zones = {name: x.field.zone for name, x in fields.items() if x.field.zone}
        self._zones = {
            name: InZone(zone, tuple(x for key, x in zones.items() if key != name))
            for name, zone in zones.items()
        }

    def locate(self, scans: Sequence[Grey]) -> list[Page | Verdict]:
        pages = [self._page(self._paper(scan)) for scan in scans]
        return [x if isinstance(x, Page) else Verdict(objection=x) for x in pages]

    def score(self, located: Sequence[Page], query: Query) -> list[ScoredPage[Pair]]:
        return [
            ScoredPage(
                page,
                self._score_pair(*(page.writings.get(x, ()) for x in self.document.field_names)),
                {
                    name: reader.score(page.writings.get(name, ()), query)
                    for name, reader in self.fields.items()
                    if name in page.writings or name in self._zones
                    if name not in self.document.field_names
                },
            )
            for page in located
        ]

    def consult(self, scored: Sequence[ScoredPage[Pair]], query: Query) -> list[ScoredPage[Pair]]:
        has_more = any(self.fields[name].ensemble.others for name in self.document.field_names)
        return [
            ScoredPage(
                each.page,
                self._consult_pair(each.pair, query) if has_more else each.pair,
                {name: self.fields[name].consult(x, query) for name, x in each.others.items()},
            )
            for each in scored
        ]

    def judge(self, scored: Sequence[ScoredPage[Pair]], query: Query) -> list[Verdict]:
        return [self._verdict(each, query) for each in scored]

    def _paper(self, scan: Grey) -> Paper:
        return paper_of(scan, self._is_mending)

    @abstractmethod
    def _page(self, paper: Paper) -> Page | Reason:
        """Return the writing that may be each field's, or why there is none."""

    @abstractmethod
    def _score_pair(self, first: Sequence[Writing], second: Sequence[Writing]) -> Pair: ...

    @abstractmethod
    def _consult_pair(self, pair: Pair, query: Query) -> Pair:
        """Add the costly members, unless the two fields surely agree."""

    @abstractmethod
    def cross_check(self, pair: Pair, top: int, expected: str | None = None) -> Verdict:
        """Return what the two fields say together, with their boxes on the sheet."""

    def calibrated(self, verdict: Verdict) -> Verdict:
        """Give the pair's verdict the document's features and calibration."""
        features = (
            {x: verdict.features.get(x, 0.0) for x in self.features} if verdict.features else {}
        )
        calibration = self.document.confidence or Calibration()
        if "doubt" in features:
            odds = _LEGIBILITY_POWER * log_odds(verdict.legibility)
            objection: Reason | None = "unsure" if features["odds"] < _LEAST_ODDS else None
            verdict = replace(verdict, legibility=float(logistic(odds)), objection=objection)
        return replace(verdict, features=features, calibration=calibration)

    def _ruled(self, verdict: Verdict, scored: ScoredPage[Pair], query: Query) -> Verdict:
        """Apply the form's further rules, once every field has been read."""
        return verdict

    def _in_zone(self, sheet: Sheet, name: str) -> list[Writing]:
        if isinstance(self.fields[name].field, CodeLineField):  # a blank has one too
            sheet = sheet.with_captions()
        return cleaned(self._zones[name].patches(sheet), self._cleaning)

    def _verdict(self, scored: ScoredPage[Pair], query: Query) -> Verdict:
        sheet, objection = scored.page.sheet, scored.page.objection
        verdict = self.calibrated(Verdict(objection=objection))
        verdict = verdict if objection else self.cross_check(scored.pair, query.top, query.expected)
        fields, boxes = dict(verdict.fields), [x.box for x in verdict.fields.values() if x.box]
        for name, own in scored.others.items():
            judged = self.fields[name].judge(own, Query(max(query.top, _WEIGHED)))
            fields[name] = next(iter(judged), Verdict(objection="blank"))
        verdict = self._ruled(replace(verdict, fields=fields), scored, query)
        fields = {x: replace(y, candidates=y.candidates[: query.top]) for x, y in fields.items()}
        objection = verdict.objection or scored.page.doubt
        return replace(
            verdict,
            fields={x: replace(y, box=y.box and sheet.in_scan(y.box)) for x, y in fields.items()},
            box=around([*map(sheet.in_scan, boxes)]) if boxes else None,
            objection="clipped" if any(map(sheet.cuts, boxes)) else objection,
        )

    @property
    def is_cross_checked(self) -> bool:
        return not self.document.alone

    def turn_by_blank(self, scan: Grey) -> int | None:
        """A form with a blank reads a page in any turn. Other paper counts as upright, unless
        its fields can be found."""
        if self._blank is None:
            return None
        paper = self._paper(scan)
        placement = self._blank.placed(paper.image, paper.on_bed or whole(paper.image))
        if placement is None and self._finder:
            return None
        across, down = placement.matrix[:, 0] if placement else (1, 0)
        return round(math.atan2(down, across) / (math.pi / 2)) % 4

    def zones(self, scan: Grey) -> dict[str, Array]:
        """Return the corners (4, 2) of each zone in a scan, by its field's name or "address"."""
        if not isinstance(sheet := sheet_on(self._paper(scan), self._blank), Sheet):
            return {}
        zones = {"address": self.document.zone} if isinstance(self.document, Address) else {}
        zones |= {name: each.field.zone for name, each in self.fields.items()}
        return {name: sheet.corners_in_scan(sheet.box_of(x)) for name, x in zones.items() if x}


def agreement(
    document: Document, odds: float, doubts: Sequence[float], misfit: float
) -> dict[str, float]:
    """Return the features of an answer. `doubts` are each field's own log odds against it."""
    values = 1, odds, *doubts, misfit, float(np.logaddexp.reduce(doubts))
    return dict(zip(document.features(has_doubt=True), values, strict=False))


def is_settled(verdict: Verdict, document: Document) -> bool:
    """Whether two fields agree so surely that the costly members would change nothing."""
    is_sure = verdict.calibration and verdict.confidence >= verdict.calibration.threshold
    return bool(is_sure) and verdict.features.get("doubt", 0) <= -document.sure_lead
