"""A field's members together: each proposes values, all score them, and a rule fuses the scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.decision.calibration import LEAST
from hwr_runtime.decision.members import Scores, distances, proposals, union
from hwr_runtime.fields.crossing import crossed
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.kinds import Ranking, TextField
from hwr_runtime.fields.line import Line
from hwr_runtime.fields.members import CtcMember, RankingMember

REST = ""
"""The last of the values in a field's `Scores`. It stands for all that nobody proposed."""


@dataclass(frozen=True)
class Ensemble:
    first: CtcMember
    """The field's own line network, which reads everything."""
    others: Sequence[RankingMember] = ()
    """The costly members, which read only what the first is unsure of."""
    fuser: Fuser | None = None

    @property
    def sure_lead(self) -> float:
        """The log odds at which the first member's answer stands."""
        return self.fuser.fusion.sure_lead if self.fuser else -math.inf

    def lines(self, writings: Sequence[Writing]) -> list[Line]:
        """Run the first member's network. Raises LineTooLong."""
        return [Line(each, self.first.emissions(each)) for each in writings]

    def fused(
        self, writings: Sequence[Writing], offered: Sequence[str] = ()
    ) -> list[tuple[Ranking, Scores]]:
        """Consult all the members. `offered` are further values, such as another field's."""
        members, more = [self.first, *self.others], np.array(offered, object)
        values = [union([own, more]) for own in proposals(members, writings)]
        if isinstance(self.first.field, TextField):
            values = [*map(self._with_crossed_line, writings, values)]
        return list(map(self._fused, writings, values, distances(members, writings, values)))

    def _with_crossed_line(self, writing: Writing, lines: Array) -> Array:
        """Add the line that is made of the best parts of the members' own."""
        assert self.fuser is not None
        field, members = (
            self.first.field,
            zip([self.first, *self.others], self.fuser.densities, strict=True),
        )
        assert isinstance(field, TextField)
        voters = [(x, y) for x, y in members if isinstance(x, CtcMember) and x.ranking(writing)]

        def merit(text: str) -> float:
            return sum(
                y * field.log_weight(text, x.emissions(writing), x.decoder) for x, y in voters
            )

        if len(lines) < 2:
            return lines
        return union([np.array([reduce(partial(crossed, merit=merit), lines)], object), lines])

    def _fused(self, writing: Writing, values: Array, table: Array) -> tuple[Ranking, Scores]:
        assert self.fuser is not None
        found = [member.ranking(writing) for member in (self.first, *self.others)]
        misfits = np.array([each.misfit(0) if each and each.logs else 0.0 for each in found])
        table = _with_rest(table)
        table[[each is None for each in found]] = np.nan
        fused = self.fuser(table, misfits)
        best = (-fused[:-1]).argsort(kind="stable").tolist()
        logs = {values[place]: math.log(max(fused[place], 1e-300)) for place in best}
        fits = [(each.total, each.free - each.total) for each in found if each and each.logs]
        total, misfit = np.median(fits, axis=0).tolist() if fits else (0, 0)
        scores = Scores(np.append(values, REST), table, fused, misfits=misfits)
        lead = found[0].lead if found[0] and not any(found[1:]) else None
        return Ranking(logs, total, total + misfit, lead), scores


def dissent(scores: Scores | None, label: str | None) -> float:
    """Return the longest of the members' distances to a value, or 0 if they were not consulted."""
    if scores is None or not (places := np.flatnonzero(scores.values == label)).size:
        return 0.0
    return float(np.fmax.reduce(scores.distances[:, places[0]], initial=0))


def _with_rest(table: Array) -> Array:
    """Add the column of REST to distances (members, values), so that probabilities sum to 1."""
    probabilities = np.exp(-table)
    rest = (1 - probabilities.sum(axis=1, keepdims=True)).clip(LEAST)
    probabilities = np.hstack([probabilities, rest])
    return -np.log(probabilities / probabilities.sum(axis=1, keepdims=True))
