"""A field's members: networks that read by CTC, and for a name the lexicon's own ensemble."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import islice

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.cleaning import writing_of
from hwr_runtime.cleaning.ink import INK_THRESHOLD, above
from hwr_runtime.cleaning.writing import Writing
from hwr_runtime.ctc.emissions import Emissions
from hwr_runtime.ctc.grammars.names import CLEAR, Names
from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.ctc.recogniser import CtcRecogniser
from hwr_runtime.ctc.views import View
from hwr_runtime.decision.calibration import LEAST
from hwr_runtime.decision.members import Member
from hwr_runtime.fields.kinds import Decoder, Field, Ranking
from hwr_runtime.layout.lines import rows_of, without_fillers
from hwr_runtime.text.lines import RAISED
from hwr_runtime.words.scoring import Scorer

_PROPOSED, _WORTH_PROPOSING = 4, math.log(0.002)
_GOOD_FIT = 8.0  # nats; overruling one sure symbol costs more
_NAMES_WEIGHED = 12  # the lexicon's best; any other is as unlikely as the last of them
# A member abstains if this share of the writing is in symbols that it lacks, or if so many symbols
# surely are. Chosen on the training figures, postcodes and words.
_FOREIGN_SHARE, _SURELY_FOREIGN, _SURE = 0.3, 2, 0.9
_MAYBE_RAISED = 0.15


class RankingMember(Member[Writing]):
    """A member that ranks a field's values. Its distance is a negative log probability."""

    @property
    def farthest(self) -> float:
        return Field.farthest

    def ranking(self, writing: Writing) -> Ranking | None:
        """Return the likeliest values, or None to abstain."""
        return writing.once(self, lambda: self._search(writing))

    def propose(self, writings: Sequence[Writing]) -> list[Array]:
        found = (each.logs if each else {} for each in map(self.ranking, writings))
        best = ([*islice(logs.items(), _PROPOSED)] for logs in found)
        return [np.array([x for x, log in own if log > _WORTH_PROPOSING], object) for own in best]

    def score(self, writings: Sequence[Writing], values: Sequence[Array]) -> list[Array]:
        distances = []
        for writing, own in zip(writings, values, strict=True):
            found = self.ranking(writing) if len(own) else None
            logs = self._logs(writing, found, own.tolist()) if found else np.full(len(own), np.nan)
            distances.append(np.minimum(np.negative(logs), self.farthest))
        return distances

    @abstractmethod
    def _search(self, writing: Writing) -> Ranking | None: ...

    @abstractmethod
    def _logs(self, writing: Writing, found: Ranking, values: list[str]) -> list[float]: ...


@dataclass(frozen=True, eq=False)
class CtcMember(RankingMember):
    """A view, a network and a decoder."""

    field: Field
    decoder: Decoder
    network: LineGraph | CtcRecogniser
    view: View = View()  # noqa: RUF009
    script_readers: Sequence["CtcMember"] = ()
    """Members that know more scripts than this one, and so can tell it when to abstain."""

    @property
    def farthest(self) -> float:
        return self.field.farthest

    def emissions(self, writing: Writing) -> Emissions:
        """Raises LineTooLong."""

        def read() -> Emissions:
            if self.field.has_lines:
                return self.field.as_seen(self._of_rows(writing), writing.ink)
            return self.field.as_seen(self.of_line(bare := self._bare(writing)), bare.ink)

        return writing.once((self, "emissions"), read)

    def _bare(self, writing: Writing) -> Writing:
        """Other networks know those signs, or are of release 0.2.0, which read as they did."""
        return self.field.without_signs(writing) if RAISED in self.network.known else writing

    def of_line(self, writing: Writing) -> Emissions:
        """Return the network's own output, which all fields share. Raises LineTooLong."""
        return writing.once(
            (self.network, self.view), lambda: self.network.read(writing, self.view)
        )

    def _of_rows(self, writing: Writing) -> Emissions:
        rows: Sequence[Sequence[Writing]] = writing.rows
        rows = rows or writing.once("rows", lambda: _rows(writing))
        lines = [reduce(Emissions.then, map(self.of_line, map(self._bare, row))) for row in rows]
        whole = reduce(Emissions.then, lines)
        return reduce(Emissions.then, lines[::-1]) if self.field.runs_from_left(whole) else whole

    def _search(self, writing: Writing) -> Ranking | None:
        try:
            readings = [each.emissions(writing) for each in self.script_readers]
            if readings and is_foreign(readings, self.network.known):
                return None
            return self.field.ranking(self.emissions(writing), self.decoder)
        except (LineTooLong, GraphError):  # the first member has read it, so the rest can decide
            return None

    def _logs(self, writing: Writing, found: Ranking, values: list[str]) -> list[float]:
        # A search that fits well and has reached hopeless values has passed no better one by.
        if min(found.logs.values(), default=0) < -self.farthest and found.misfit(0) < _GOOD_FIT:
            return [found.logs.get(value, -self.farthest) for value in values]
        return self.field.logs_of(values, found, self.emissions(writing), self.decoder)


@dataclass(frozen=True, eq=False)
class LexiconMember(RankingMember):
    """Reads a name as a word: by the word network, and by its class's samples if it has any."""

    scorer: Scorer
    names: Names
    script_reader: CtcMember | None = None
    """Tells it when to abstain, since the word network reads Latin script poorly."""

    @property
    def _has_samples(self) -> bool:
        """Whether a name in Latin letters has any, since only this member can use them."""
        return any(x.samples and x.label.isascii() for x in self.scorer.model.classes)

    def _search(self, writing: Writing) -> Ranking | None:
        reader = self.script_reader
        if reader and reader.emissions(writing).is_latin and not self._has_samples:
            return None
        darkness = np.pad((255 * writing.ink).astype(np.uint8), 4)
        if (ink := writing_of(darkness, 255, light_dots=self.scorer.spec.cleaning > 1)) is None:
            return None
        (scores,) = self.scorer.read([ink], thorough=True)
        odds: dict[str, float] = {}
        for place in (-scores.fused).argsort(kind="stable")[:_NAMES_WEIGHED].tolist():
            verdict = self.scorer.judge.evidence_for(scores, place)
            if not (verdict.calibration and verdict.calibration.weights):
                return None  # an uncalibrated recipe's scores are not probabilities
            label = self.names.named(self.scorer.classes[scores.values[place]].label).label
            chance = max(verdict.confidence, LEAST)
            odds.setdefault(label, chance / max(1 - chance, 1 / CLEAR))
        total = 1 + sum(odds.values())
        return Ranking({x: math.log(odds[x] / total) for x in sorted(odds, key=lambda x: -odds[x])})

    def _logs(self, writing: Writing, found: Ranking, values: list[str]) -> list[float]:
        least = min(found.logs.values()) if len(found.logs) > 1 else -self.farthest
        return [found.logs.get(value, least) for value in values]


def is_foreign(readings: Sequence[Emissions], known: frozenset[str]) -> bool:
    """Whether some networks' readings show letters or digits that are not among the `known`, or
    raised cents, which a member that lacks that symbol would add to the whole units."""
    if RAISED not in known and np.mean([x.chance_of(RAISED) for x in readings]) > _MAYBE_RAISED:
        return True
    shares, counts = [], []
    for each in readings:
        written, foreign = _letters(each.symbols, known) @ each.probabilities.T
        shares.append(foreign.sum() / max(written.sum(), LEAST))
        counts.append(sum(foreign[column] > _SURE for column, _ in each.written))
    return bool(np.mean(shares) > _FOREIGN_SHARE or np.mean(counts) >= _SURELY_FOREIGN)


@cache
def _letters(symbols: tuple[str, ...], known: frozenset[str]) -> Array:
    """Return the masks (2, symbols) of the letters and digits, and of those not `known`."""
    return np.array([(x.isalnum(), x.isalnum() and x not in known) for x in symbols], np.float32).T


def _rows(writing: Writing) -> Sequence[Sequence[Writing]]:
    rows = rows_of(writing.ink, without_fillers(above(writing.ink, INK_THRESHOLD)))
    return [[Writing(line.darkness) for line in row] for row in rows] or [[Writing(writing.ink)]]
