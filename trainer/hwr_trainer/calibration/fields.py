"""Fits the fusion and the confidence of a field or of a document to labelled scans."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hwr_runtime.ctc.network import LineGraph
from hwr_runtime.decision.calibration import Calibration, confidence_of
from hwr_runtime.documents.reader import DocumentReader
from hwr_runtime.errors import ImageError
from hwr_runtime.fields.members import CtcMember
from hwr_runtime.fields.reader import FieldReader
from hwr_runtime.forms.form import no_document, no_such_field
from hwr_runtime.forms.loading import readers_of
from hwr_trainer.calibration.aim import Aim, trials_needed
from hwr_trainer.calibration.altered import MOST_PASSING, threshold_against
from hwr_trainer.calibration.answers import Answers
from hwr_trainer.calibration.bound import bounding_threshold
from hwr_trainer.calibration.fitting import MIN_TRIALS, refit
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.errors import DataError
from hwr_trainer.marking import NO_VALUE, FormReader, ValueMarker, altered_share_of
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.network import adapted_on
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import scan_key

# A document's generic odds are so high that they would outweigh many wrong pages of a user's.
_MOST_EXCUSED_PAGES = 2

_log = logging.getLogger("hwr")


def stored_reader(folder: ModelFolder, model: Model, name: str | None) -> FormReader:
    """Return the runtime's reader of a field, or of the document for None. Raises FieldError."""
    fields: dict[str, FieldReader[Any]] = {}
    document = None
    if model.form:
        classes = [each.entry() for each in model.classes]
        scorer = stored_scorer(folder, model) if model.form.reads_names else None
        fields, document = readers_of(model.form, classes, scorer, folder.read)
    if name is None:
        if document is None:
            raise no_document(str(folder.path))
        return document
    if name not in fields:
        raise no_such_field(str(folder.path), name, fields)
    return fields[name]


def learnt_scans(reader: FormReader) -> set[str]:
    """Return the digests of the scans that any of a field's networks was adapted on."""
    if isinstance(reader, DocumentReader):
        return set()
    members = [reader.ensemble.first, *reader.ensemble.others]
    networks = [x.network for x in members if isinstance(x, CtcMember)]
    return {key for x in networks if isinstance(x, LineGraph) for key in adapted_on(x.notes)}


def usable_samples(
    reader: FormReader, samples: Sequence[Sample], in_lexicon: set[str], faults: Faults
) -> list[Sample]:
    """Leave out repeated scans, those that a network was adapted on, and those `in_lexicon`."""
    learnt, by_key = learnt_scans(reader) | in_lexicon, dict[str, Sample]()
    for sample in samples:
        try:
            by_key.setdefault(scan_key(sample.load()), sample)
        except ImageError as error:
            faults.add(error)
    if used := len(by_key.keys() & learnt):
        _log.warning("%d scans were used in training, and would flatter it; left out", used)
    marker = ValueMarker(reader)
    odd = [x for x in by_key.values() if x.label != NO_VALUE and not marker.has_value(x)]
    if odd and isinstance(reader, DocumentReader):  # a slip of the keys would raise the threshold
        message = "%s: %r is no value; pages with such labels count as altered (%d in all)"
        _log.warning(message, odd[0].name, odd[0].label, len(odd))
    return [sample for key, sample in by_key.items() if key not in learnt]


def calibrated_form(
    reader: FormReader, answers: Answers, aim: Aim, name: str, is_fair_sample: bool = False
) -> Calibration:
    """Refit the calibration. `name` is for messages. Raises DataError on too few answers.

    A document's altered pages count by the form's share of them, unless the scans are a fair
    sample of the real work. Its threshold also keeps nearly all such pages out.
    """
    outcomes = answers.in_a_stream(None if is_fair_sample else altered_share_of(reader))
    if (count := int(np.sum(outcomes.kind != "simulated"))) < MIN_TRIALS:
        raise DataError(
            f"{name}: {count} new scans with an answer are too few to calibrate on; "
            f"an error rate of {100 * aim.max_error:g} % takes {trials_needed(aim.max_error)}"
        )
    if not outcomes.right.any():
        raise DataError(f"{name}: reads none of these scans wholly right, so it cannot calibrate")
    excused = _MOST_EXCUSED_PAGES if isinstance(reader, DocumentReader) else np.inf
    fitted = refit(answers.features, calibration_of(reader), outcomes, aim, name, excused)
    fitted = replace(fitted, basis="scans")
    return fitted if aim.assurance else against_alterations(fitted, answers, name)


def bounded_form(
    reader: FormReader, fitted: Calibration, others: Answers, aim: Aim, name: str
) -> Calibration:
    """Choose the threshold on answers that nothing was fitted to. Raises DataError.

    A bound counts whole pages, so altered ones are drawn by their weights.
    """
    found = others.in_a_stream(altered_share_of(reader))
    copies = (found.weight + seeded("altered").random(len(found.weight))).astype(int)
    found = found.where(np.arange(len(copies)).repeat(copies))
    confidence = confidence_of(found.features, fitted.weights_of(others.features), found.legibility)
    threshold = bounding_threshold(confidence, found.right, aim, name)
    return against_alterations(replace(fitted, threshold=threshold), others, name)


def against_alterations(
    calibration: Calibration, answers: Answers, name: str, most: float = MOST_PASSING
) -> Calibration:
    """Raise the threshold until at most the share `most` of the altered pages would pass."""
    found, threshold = answers.outcomes, calibration.threshold
    weights = calibration.weights_of(answers.features)
    for origin, pages in answers.pages.items():
        if origin != "sound":
            own = found.where(found.kind == origin)
            confidence = confidence_of(own.features, weights, own.legibility)
            threshold = max(threshold, threshold_against(confidence, own.weight, pages, most))
    if threshold > calibration.threshold:
        message = "%s: the threshold rises to %.6f, so that at most %g %% of altered pages pass"
        _log.info(message, name, threshold, 100 * most)
    return replace(calibration, threshold=round(threshold, 6))


def side_calibrations(reader: FormReader, answers: Answers, name: str) -> dict[str, Calibration]:
    """Refit an address's further calibrations, each for its own error rate, where there are enough
    answers. They are by their keys."""
    fitted = {}
    for key, own in answers.sides.items():
        assert isinstance(reader, DocumentReader)
        prior, outcomes = getattr(reader.document, key), own.in_a_stream(altered_share_of(reader))
        if len(outcomes.right) >= MIN_TRIALS and outcomes.right.any():
            found = refit(own.features, prior, outcomes, Aim(prior.max_error), f"{name}'s {key}")
            is_shown = (
                len(outcomes.right) >= trials_needed(prior.max_error) or not outcomes.right.all()
            )
            fitted[key] = replace(found, basis="scans") if is_shown else prior
    return fitted


def calibration_of(reader: FormReader) -> Calibration:
    own = reader.field if isinstance(reader, FieldReader) else reader.document
    return own.confidence or Calibration()
