"""Self-tests a bundle on this machine with its probes: images whose scores were saved at export."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

from hwr_runtime._internal.schema import parse_json, require
from hwr_runtime.bundle.manifest import PROBES
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.ctc.normalising import LineTooLong
from hwr_runtime.errors import BundleError, ImageError, LabelError
from hwr_runtime.images import load_image
from hwr_runtime.pipeline.loading import LoadedModel, model_of
from hwr_runtime.recognizer import Recognizer

# Processors differ in rounding. The tolerance is relative, since scores for noise can be tiny.
_TOLERANCE = 0.01
_FINGERPRINT_TOLERANCE = 0.02  # and as much again in absolute terms


@dataclass(frozen=True)
class _Expected:
    label: str
    score: float


@dataclass(frozen=True)
class _Probe:
    image: str
    candidates: tuple[_Expected, ...] = ()
    """Of the lexicon, if the model has one."""
    fields: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """The fingerprint of each field's network."""


@dataclass(frozen=True)
class _Probes:
    probes: tuple[_Probe, ...]


def run_probes(bundle: Bundle) -> None:
    """Raise BundleError unless the bundle loads and reproduces the scores of all its probes.

    Scores are compared, not their order, which rounding may change in a near tie.
    """
    model = model_of(bundle)
    with bundle.error_context(PROBES):
        probes = parse_json(_Probes, bundle.read(PROBES)).probes
        is_whole = bool(probes) and all(
            bool(each.candidates) == bool(model.scorer)
            and each.fields.keys() == model.fields.keys()
            for each in probes
        )
        require(is_whole, "probes", probes, "one or more, each for the lexicon and every field")
    for probe in probes:
        image = bundle.read(probe.image)
        try:
            faults = [*_word_faults(model, probe, image), *_field_faults(model, probe, image)]
        except (ImageError, LabelError, LineTooLong) as error:
            raise bundle.damaged(f"{probe.image}: {error}") from error
        if faults:
            raise BundleError(f"{bundle.name}: fails its probe {probe.image}: {faults[0]}")


def _word_faults(model: LoadedModel, probe: _Probe, image: bytes) -> Iterator[str]:
    if not (expected := {each.label: each.score for each in probe.candidates}):
        return
    recognizer = Recognizer(model.for_probes())
    listed = recognizer.recognize(image, len(expected), allowed=expected).candidates
    if not (best := recognizer.recognize(image, len(expected)).candidates):
        yield "it reads as blank"
        return
    pairs = [(each, expected[each.label]) for each in listed]
    for found, score in [*pairs, (best[0], max(expected.values()))]:
        if not math.isclose(found.score, score, rel_tol=_TOLERANCE, abs_tol=1e-30):
            yield f"{found.label!r} scores {found.score:.4g} here, where {score:.4g} is expected"


def _field_faults(model: LoadedModel, probe: _Probe, image: bytes) -> Iterator[str]:
    is_close = partial(math.isclose, rel_tol=_FINGERPRINT_TOLERANCE, abs_tol=_FINGERPRINT_TOLERANCE)
    for name, expected in probe.fields.items():
        found = model.fields[name].fingerprint(load_image(image))
        if len(found) != len(expected) or not all(map(is_close, found, expected)):
            shown = [round(value, 3) for value in found]
            yield f"field {name!r} gives {shown} here, where {list(expected)} is expected"
