"""Self-tests a bundle on this machine with its probes: images whose scores were saved at export."""

import math
from dataclasses import dataclass

from hwr_runtime._internal.schema import parse_json, require
from hwr_runtime.bundle.manifest import PROBES
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.errors import BundleError, ImageError, LabelError
from hwr_runtime.recognizer import Recognizer
from hwr_runtime.words.loading import scorer_of

# Processors differ in rounding. The tolerance is relative, since scores for noise can be tiny.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class _Expected:
    label: str
    score: float


@dataclass(frozen=True)
class _Probe:
    image: str
    candidates: tuple[_Expected, ...]


@dataclass(frozen=True)
class _Probes:
    probes: tuple[_Probe, ...]

    def __post_init__(self) -> None:
        whole = bool(self.probes) and all(probe.candidates for probe in self.probes)
        require(whole, "probes", self.probes, "one or more, each with its candidates")


def run_probes(bundle: Bundle) -> None:
    """Raise BundleError unless the bundle loads and reproduces the scores of all its probes.

    Scores are compared, not their order, which rounding may change in a near tie.
    """
    recognizer = Recognizer(scorer_of(bundle))
    with bundle.error_context(PROBES):
        probes = parse_json(_Probes, bundle.read(PROBES)).probes
    for probe in probes:
        image, expected = bundle.read(probe.image), {c.label: c.score for c in probe.candidates}
        try:
            listed = recognizer.recognize(image, len(expected), allowed=expected).candidates
            best = recognizer.recognize(image, top=1).candidates
        except (ImageError, LabelError) as error:
            raise bundle.damaged(f"{probe.image}: {error}") from error
        if not best:
            raise BundleError(f"{bundle.name}: fails its probe {probe.image}: it reads as blank")
        pairs = [(each, expected[each.label]) for each in listed]
        for found, score in [*pairs, (best[0], max(expected.values()))]:
            if not math.isclose(found.score, score, rel_tol=_TOLERANCE, abs_tol=1e-30):
                raise BundleError(
                    f"{bundle.name}: fails its probe {probe.image}: {found.label!r} scores "
                    f"{found.score:.4g} here, where {score:.4g} is expected"
                )
