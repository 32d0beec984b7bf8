"""Fits the confidence of a field or of a document to labelled scans."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from hwr_runtime import Candidate
from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime.documents.loading import readers_of
from hwr_runtime.documents.reading import DocumentReader
from hwr_runtime.errors import ImageError
from hwr_runtime.fields.form import no_document, no_such_field
from hwr_runtime.fields.kinds import FIELD_FEATURES
from hwr_runtime.fields.normalising import LineTooLong
from hwr_runtime.fields.reading import FieldReader
from hwr_runtime.words.confidence import Calibration
from hwr_runtime.words.decision import confidence_of
from hwr_trainer.calibration.aim import Aim, trials_needed
from hwr_trainer.calibration.bound import bounding_threshold, for_fitting
from hwr_trainer.calibration.fitting import MIN_TRIALS, refit
from hwr_trainer.calibration.outcomes import Outcomes
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.errors import DataError
from hwr_trainer.forms.marking import ValueMarker
from hwr_trainer.network import adapted_on
from hwr_trainer.parallel.workers import with_progress
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import scan_key

Reader: TypeAlias = FieldReader | DocumentReader

_log = logging.getLogger("hwr")


def stored_reader(folder: ModelFolder, model: Model, name: str | None) -> Reader:
    """Return the runtime's reader of a field, or of the document for None. Raises FieldError."""
    classes = [each.entry() for each in model.classes]
    fields, document = readers_of(model.form, classes, folder.read) if model.form else ({}, None)
    if name is None:
        if document is None:
            raise no_document(str(folder.path))
        return document
    if name not in fields:
        raise no_such_field(str(folder.path), name, fields)
    return fields[name]


def features_of(reader: Reader) -> Sequence[str]:
    return FIELD_FEATURES if isinstance(reader, FieldReader) else reader.document.features


def field_outcomes(reader: Reader, samples: Sequence[Sample], faults: Faults) -> Outcomes:
    """Read the samples, and keep the answers that a threshold could accept.

    Repeated scans are left out, and so are those that the network was adapted on.
    """
    learnt = adapted_on(reader.network.notes) if isinstance(reader, FieldReader) else set()
    seen, marker, rows = set[str](), ValueMarker(reader), []
    for sample in with_progress(samples, len(samples), "Reading"):
        try:
            is_new = (key := scan_key(page := sample.load())) not in seen
            seen.add(key)
            if is_new and key not in learnt and (answer := acceptable_answer(reader, page)):
                rows.append((answer[1], marker.is_right(sample, answer[0]), answer[2]))
        except ImageError as error:
            faults.add(error)
        except LineTooLong as error:
            faults.add(f"{sample.name}: {error}")
    if used := len(seen & learnt):
        _log.warning("%d scans were used in training, and would flatter it; left out", used)
    features = np.reshape([row[0] for row in rows], (len(rows), len(features_of(reader))))
    rights, ones = np.array([row[1] for row in rows], bool), np.ones(len(rows))
    legibility = np.array([row[2] for row in rows])
    return Outcomes(features, rights, legibility, ones, ones, ones, inside=ones > 0)


def acceptable_answer(reader: Reader, page: Grey) -> tuple[Candidate, Array, float] | None:
    """Return the best value, its features and its legibility, unless there is an objection."""
    if isinstance(reader, DocumentReader):
        if (verdict := reader.verdict(page)).features is None:
            return None
        return verdict.candidates[0], verdict.features, verdict.legibility
    if (reading := reader.read(page, top=1)) is None or reading.decoding.objection:
        return None
    return reading.decoding.candidates[0], reading.decoding.features, reading.legibility


def calibrated_field(reader: Reader, outcomes: Outcomes, aim: Aim, name: str) -> Calibration:
    """Refit the calibration. `name` is for messages. Raises DataError on too few answers."""
    if len(outcomes.right) < MIN_TRIALS:
        raise DataError(
            f"{name}: {len(outcomes.right)} new scans with an answer are too few to calibrate on; "
            f"an error rate of {100 * aim.max_error:g} % takes {trials_needed(aim.max_error)}"
        )
    if not outcomes.right.any():
        raise DataError(f"{name}: reads none of these scans wholly right, so it cannot calibrate")
    own = reader.field if isinstance(reader, FieldReader) else reader.document
    prior, names = own.confidence or Calibration(), features_of(reader)
    if not aim.assurance:
        return replace(refit(names, prior, outcomes, aim, name), basis="scans")
    fitting = for_fitting(len(outcomes.right))
    fitted = refit(names, prior, outcomes.where(fitting), aim, name)
    others = outcomes.where(~fitting)
    confidence = confidence_of(others.features, fitted.weights_of(names), others.legibility)
    threshold = bounding_threshold(confidence, others.right, aim, name)
    return replace(fitted, threshold=threshold, basis="scans")
