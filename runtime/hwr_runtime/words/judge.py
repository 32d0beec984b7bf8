"""Turns a word's scores into a verdict: its candidates, and the evidence for the best."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import ClassEntry
from hwr_runtime.decision.calibration import logistic
from hwr_runtime.decision.members import Scores
from hwr_runtime.decision.verdict import Verdict
from hwr_runtime.results import Candidate
from hwr_runtime.text.codes import all_codes, shared_codes
from hwr_runtime.text.script import is_arabic
from hwr_runtime.words.lookalikes import Joining, lookalike_groups
from hwr_runtime.words.spec import FusionSpec


@dataclass(frozen=True)
class Judge:
    """Ranks the classes of one lexicon, and joins those that look alike."""

    spec: FusionSpec
    classes: Sequence[ClassEntry]
    dm: Array
    """(members, classes) each class's mean distance to its own held-out samples."""
    tolerances: Array
    """(classes,) the illegibility at which the confidence in a class is halved."""
    joining: Joining = "same-codes"

    @cached_property
    def _groups(self) -> dict[int, tuple[int, ...]]:
        if self.joining == "none":
            return {}
        codes = [*map(all_codes, self.classes)] if self.joining == "same-codes" else None
        return lookalike_groups([entry.label for entry in self.classes], codes)

    def alike(self, index: int) -> tuple[int, ...]:
        """Return a class and its look-alikes, in the order in which they were listed."""
        return self._groups.get(index, (index,))

    def answered_with(self, scores: Scores, place: int) -> tuple[int, ...]:
        """Return the classes that an answer at one place on the shortlist stands for.

        They are all its look-alikes, unless samples have shown that those are written differently:
        their scores are then nearer to that of any wrong class than to the answer's.
        """
        index = int(scores.values[place])
        if len(group := self.alike(index)) == 1 or not all(self.classes[x].samples for x in group):
            return group
        rival = scores.fused[self._other_lookalikes(scores, index)].max(initial=0)
        is_apart = rival**2 < scores.fused[place] * (self.spec.confidence.background or 0)
        return (index,) if is_apart else group

    def _other_lookalikes(self, scores: Scores, index: int) -> Array:
        """Return the mask (listed,) of a class's look-alikes on the shortlist."""
        return np.isin(scores.values, self.alike(index)) & (scores.values != index)

    def verdict(self, scores: Scores, top: int, allowed: Array | None = None) -> Verdict:
        """Answer with the best `top` of the `allowed` classes, given as indices."""
        ranking = (-scores.fused).argsort(kind="stable")
        if allowed is not None:
            ranking = ranking[np.isin(scores.values[ranking], allowed)]
        if not len(ranking):
            return Verdict(error="allowed: an update has removed all these labels")
        verdict = self.evidence_for(scores, ranking[0])
        candidates = tuple(islice(self._candidates(scores, ranking, allowed), top))
        return replace(verdict, candidates=candidates, scores=(scores,))

    def evidence_for(self, scores: Scores, place: int) -> Verdict:
        """Return all that the confidence in the class at one place on the shortlist takes."""
        features, legibility = self.confidence_inputs(scores, place)
        return Verdict(
            features=dict(zip(self.spec.confidence_features, features.tolist(), strict=True)),
            calibration=self.spec.confidence.of(self.classes[scores.values[place]].enrolled),
            legibility=legibility,
        )

    def _candidates(
        self, scores: Scores, ranking: Array, allowed: Array | None
    ) -> Iterator[Candidate]:
        """Yield the classes by rank. Look-alikes come as the first allowed, with all the codes."""
        seen: set[int] = set()
        for place in ranking:
            if int(scores.values[place]) in seen:
                continue
            group = [x for x in self.answered_with(scores, place) if x not in seen]
            seen.update(group)
            entries = [self.classes[x] for x in group]
            first = self.classes[next(x for x in group if allowed is None or x in allowed)]
            score, codes = float(scores.fused[place]), shared_codes(entries)
            yield Candidate(label=first.label, score=score, spellings=first.spellings, **codes)

    def confidence_inputs(self, scores: Scores, place: int) -> tuple[Array, float]:
        """Return the confidence features of the class at one place on the shortlist, and the
        probability that the image is neither crossed out nor noise."""
        spec, index = self.spec, scores.values[place]
        # A costly member counts only through the scores, since it is not always consulted.
        d = np.where(spec.costly, np.nan, scores.distances[:, place] / spec.scales)
        beyond_usual = (d - self.dm[:, index] / spec.scales) * spec.densities
        excess = np.add.reduce(beyond_usual, where=d == d)  # NaN, an abstention, is left out
        samples = self.classes[index].samples
        fused = scores.fused
        if int(index) in self._groups:
            fused = fused * ~self._other_lookalikes(scores, int(index))
        features = spec.confidence.features(fused, place, d, excess, samples)
        if spec.confidence.optional_features:
            name, entry = spec.confidence.letters, self.classes[index]
            text = next(filter(is_arabic, [entry.label, *entry.spellings]), entry.label)
            values = spec.confidence.optional_values(
                score=float(fused[place]),
                rivals=np.delete(fused, place),
                classes=len(self.classes),
                d=float(d[spec.member_names.index(name)]) if name else np.nan,
                letters=sum(map(str.isalnum, text)),
            )
            features = np.append(features, values)
        if scores.illegibility is None:
            return features, 1.0
        return features, float(logistic(self.tolerances[index] - scores.illegibility))
