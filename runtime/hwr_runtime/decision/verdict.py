"""A reader's verdict on one image, and the decision to accept it or to ask a person."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from hwr_runtime.decision.calibration import Calibration, confidence_of
from hwr_runtime.decision.members import Scores
from hwr_runtime.results import Candidate, Reason, Result


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """What a word, a field or a document seems to say. It has `features` or an `objection`."""

    candidates: tuple[Candidate, ...] = ()
    """The likeliest values, best first."""
    features: Mapping[str, float] = field(default_factory=dict)
    """The evidence for the best value, by the names of the calibration's weights."""
    calibration: Calibration | None = None
    legibility: float = 1.0
    """The probability that the writing is neither crossed out nor noise."""
    objection: Reason | None = None
    """Why the best value cannot be trusted. Its confidence is then 0."""
    caveat: Reason | None = None
    """Why the best value is of no use, even if it is right."""
    text: str = ""
    """What seems to be written, whether or not that is a value of the field."""
    code: str | None = None
    """The answer's code, if that is not the best candidate's own."""
    box: tuple[int, int, int, int] | None = None
    fields: Mapping[str, "Verdict"] = field(default_factory=dict)
    """Of a document: each field's own verdict, by its name in the form."""
    parts: Mapping[str, str] | None = None
    """Of a code line: the best value's parts."""
    region: "Verdict | None" = None
    """Of an envelope: the verdict on its province, if there is any evidence of one."""
    regions: tuple[str, ...] = ()
    """Of an envelope: the provinces that the best value may be in."""
    scores: tuple[Scores, ...] = ()
    """The members' opinions of each place that they were all asked about."""
    error: str | None = None
    """Why the image could not be read at all."""

    @property
    def label(self) -> str | None:
        return self.candidates[0].label if self.candidates else None

    @property
    def confidence(self) -> float:
        if self.objection or not self.calibration:
            return 0.0
        values = np.fromiter(self.features.values(), float)
        weights = self.calibration.weights_of(self.features)
        return float(confidence_of(values, weights, self.legibility))


def decide(verdict: Verdict, model: str | None = None) -> Result:
    """Accept a verdict if nothing objects and its confidence reaches the calibrated threshold."""
    if verdict.error:
        return Result(model=model, error=verdict.error)
    calibration, confidence = verdict.calibration, verdict.confidence
    is_sure = bool(calibration and not verdict.objection and confidence >= calibration.threshold)
    reason = verdict.caveat if is_sure else _reason_to_doubt(verdict)
    best = verdict.candidates[0] if verdict.candidates else Candidate(label="", score=0)
    return Result(
        label=verdict.label,
        code=verdict.code or best.code,
        codes=best.codes,
        spellings=best.spellings,
        confidence=confidence,
        accepted=reason is None,
        reason=reason,
        calibration=calibration.basis if calibration else None,
        candidates=verdict.candidates,
        text=verdict.text if verdict.text not in ("", verdict.label) else None,
        box=verdict.box,
        fields={name: decide(each, model) for name, each in verdict.fields.items()},
        model=model,
        parts=verdict.parts,
        region=_region_of(verdict, reason is None),
    )


def _region_of(verdict: Verdict, is_accepted: bool) -> str | None:
    if is_accepted and len(verdict.regions) == 1:
        return verdict.regions[0]
    if verdict.region is None or verdict.objection in ("clipped", "timeout"):
        return None
    own = decide(verdict.region)
    return own.label if own.accepted and (own.label in verdict.regions or not is_accepted) else None


def _reason_to_doubt(verdict: Verdict) -> Reason:
    """Looking crossed out comes before every objection but being clipped or out of time."""
    if verdict.legibility < 0.5 and verdict.objection not in ("clipped", "timeout"):
        return "crossed-out"
    return verdict.objection or "unsure"
