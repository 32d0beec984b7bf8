"""Reads cropped images of one field. A document's reader uses the same stages for its fields."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic

import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import BLANK
from hwr_runtime.ctc.grammars.names import Names
from hwr_runtime.ctc.views import View
from hwr_runtime.decision.calibration import Calibration, log_odds
from hwr_runtime.decision.members import Scores
from hwr_runtime.decision.reader import Query, Reader, Scored
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.fields.ensemble import Ensemble, dissent
from hwr_runtime.fields.kinds import Decoder, Field, NameField, Ranking, WholeField
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.members import CtcMember
from hwr_runtime.fields.second_look import consulted, name_places
from hwr_runtime.fields.sightings import Towns

_PLAIN = 3.0  # the misfit beyond which even a value without rivals gets the other members' opinion


@dataclass(frozen=True)
class FieldReader(Reader[Writing, Scored], Generic[Scored]):
    """Its stages raise LineTooLong."""

    ensemble: Ensemble
    cleaning: int

    @property
    def field(self) -> Field:
        return self.ensemble.first.field

    @property
    def decoder(self) -> Decoder:
        return self.ensemble.first.decoder

    def locate(self, scans: Sequence[Grey]) -> list[Writing | Verdict]:
        return [clean_field(scan, self.cleaning) or Verdict(objection="blank") for scan in scans]

    def value_of(self, label: str) -> str | None:
        return self.field.value_of(label)

    def calibrated(self, verdict: Verdict | None) -> Verdict:
        """Give a verdict this field's features and calibration. None is for a blank."""
        if verdict is None:
            return Verdict(objection="blank")
        names = self.field.features if verdict.features else ()
        features = {name: verdict.features.get(name, 0.0) for name in names}
        calibration = self.field.confidence or Calibration()
        return replace(verdict, features=features, calibration=calibration)

    def fingerprint(self, page: Grey) -> tuple[float, ...]:
        """Sum up each network's output on a probe in three numbers.

        Unlike a decoded value, they change only a little when a processor rounds differently.
        """
        if (writing := clean_field(page, self.cleaning)) is None:
            return ()
        members = [self.ensemble.first, *self.ensemble.others]
        sums: list[float] = []
        for network in dict.fromkeys(x.network for x in members if isinstance(x, CtcMember)):
            emissions = network.read(writing, View())
            probabilities = np.exp(emissions.logs.astype(float))
            written = len(probabilities) - probabilities[:, BLANK].sum()
            entropy = -(probabilities * emissions.logs).sum()
            sums += float(written), float(entropy), math.asinh(emissions.illegibility)
        return tuple(sums)


@dataclass(frozen=True)
class Ranked:
    """A field's line and its likeliest values."""

    line: Line
    ranking: Ranking
    scores: Scores | None = None
    """None while the ranking is the first member's alone."""


class ValueReader(FieldReader[Ranked]):
    """Reads a field whose value is all of its writing."""

    def score(self, located: Sequence[Writing], query: Query) -> list[Ranked]:
        first, lines = self.ensemble.first, self.ensemble.lines(located)
        return [Ranked(line, first.ranking(line.writing) or Ranking({})) for line in lines]

    def consult(self, scored: Sequence[Ranked], query: Query) -> list[Ranked]:
        unsure = [
            x for x in scored if self._can_consult(x) and (query.thorough or not self._is_sure(x))
        ]
        fused = dict(zip((each.line for each in unsure), self.fused(unsure), strict=True))
        return [fused.get(each.line, each) for each in scored]

    def judge(self, scored: Sequence[Ranked], query: Query) -> list[Verdict]:
        assert isinstance(self.field, WholeField)
        verdicts = []
        for each in scored:
            verdict = self.field.verdict(each.ranking, each.line.emissions, query.top)
            if each.scores:
                more = {"dissent": dissent(each.scores, verdict.label)} if verdict.features else {}
                features = {**verdict.features, **more}
                verdict = replace(verdict, features=features, scores=(each.scores,))
            verdicts.append(self.calibrated(each.line.placed(verdict)))
        return verdicts

    def _can_consult(self, ranked: Ranked) -> bool:
        """Whether there are members yet to be heard, and a value for them to score."""
        return bool(self.ensemble.others and ranked.ranking.logs and not ranked.scores)

    def fused(self, scored: Sequence[Ranked], offered: Sequence[str] = ()) -> list[Ranked]:
        """Consult all the members."""
        found = self.ensemble.fused([each.line.writing for each in scored], offered)
        return [Ranked(each.line, *own) for each, own in zip(scored, found, strict=True)]

    def ranking_with(self, ranked: Ranked, offered: Sequence[str]) -> Ranking:
        """Return a ranking that also has some other values, however unlikely they are."""
        ranking, emissions = ranked.ranking, ranked.line.emissions
        if not (missing := [value for value in offered if value not in ranking.logs]):
            return ranking
        if ranked.scores:
            return self.fused([ranked], missing)[0].ranking
        if self.ensemble.others:
            (logs,) = -np.array(
                self.ensemble.first.score([ranked.line.writing], [np.array(missing)])
            )
        else:  # one by one and without a floor, as stored bundles were calibrated
            logs = [self.field.logs_of([x], ranking, emissions, self.decoder)[0] for x in missing]
        return replace(ranking, logs=ranking.logs | dict(zip(missing, logs, strict=True)))

    def _is_sure(self, ranked: Ranked) -> bool:
        ranking, best = ranked.ranking, max(ranked.ranking.logs.values())
        lead = log_odds(math.exp(best)) if ranking.lead is None else ranking.lead
        return lead >= self.ensemble.sure_lead and ranking.misfit(best) <= _PLAIN


class NameReader(FieldReader[Towns]):
    """Reads a name of the lexicon, anywhere in a line."""

    def score(self, located: Sequence[Writing], query: Query) -> list[Towns]:
        return [self.towns_on([writing]) for writing in located]

    def towns_on(self, writings: Sequence[Writing]) -> Towns:
        assert isinstance(self.decoder, Names)
        return Towns.on(self.ensemble.lines(writings), self.decoder)

    def consult(self, scored: Sequence[Towns], query: Query) -> list[Towns]:
        return [
            consulted(towns, self.ensemble, name_places(towns))
            if self.ensemble.others and (query.thorough or not self._is_sure(towns))
            else towns
            for towns in scored
        ]

    def judge(self, scored: Sequence[Towns], query: Query) -> list[Verdict]:
        return [self.calibrated(towns.verdict(query.top)) for towns in scored]

    def _is_sure(self, towns: Towns) -> bool:
        lead = log_odds(towns.share(towns.found[0])) if towns.found else -math.inf
        return lead >= self.ensemble.sure_lead


def reader_for(ensemble: Ensemble, cleaning: int) -> FieldReader[Any]:
    is_name = isinstance(ensemble.first.field, NameField)
    return NameReader(ensemble, cleaning) if is_name else ValueReader(ensemble, cleaning)
