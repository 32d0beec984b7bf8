"""Fits a field's confidence to labelled scans."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hwr_runtime.errors import ImageError
from hwr_runtime.fields.form import no_such_field
from hwr_runtime.fields.kinds import FIELD_FEATURES
from hwr_runtime.fields.language import LanguageModel
from hwr_runtime.fields.network import LineGraph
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
from hwr_trainer.network import adapted_on
from hwr_trainer.parallel.workers import with_progress
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import scan_key

_log = logging.getLogger("hwr")


def stored_reader(folder: ModelFolder, model: Model, name: str) -> FieldReader:
    """Return the runtime's reader of one of a model's fields. Raises FieldError."""
    if not model.form or name not in model.form.fields:
        raise no_such_field(str(folder.path), name, model.form.fields if model.form else ())
    field = model.form.fields[name]
    language = LanguageModel(folder.read(field.language_key)) if field.language_key else None
    return FieldReader(field, LineGraph(folder.read(field.network)), model.form.cleaning, language)


def field_outcomes(reader: FieldReader, samples: Sequence[Sample], faults: Faults) -> Outcomes:
    """Read the samples, and keep the answers that a threshold could accept.

    Repeated scans are left out, and so are those that the network was adapted on.
    """
    learnt, seen = adapted_on(reader.network.notes), set[str]()
    rows = []
    for sample in with_progress(samples, len(samples), "Reading"):
        try:
            is_new = (key := scan_key(page := sample.load())) not in seen
            seen.add(key)
            reading = reader.read(page, top=1) if is_new and key not in learnt else None
        except ImageError as error:
            faults.add(error)
        except LineTooLong as error:
            faults.add(f"{sample.name}: {error}")
        else:
            if reading and not (found := reading.decoding).objection:
                right = reader.field.value_of(str(found.label)) == reader.field.value_of(
                    sample.label
                )
                rows.append((found.features, right, reading.legibility))
    if used := len(seen & learnt):
        _log.warning("%d scans were used in training, and would flatter it; left out", used)
    features = np.reshape([row[0] for row in rows], (len(rows), len(FIELD_FEATURES)))
    rights, legibility = (
        np.array([row[1] for row in rows], bool),
        np.array([row[2] for row in rows]),
    )
    ones = np.ones(len(rows))
    return Outcomes(features, rights, legibility, ones, ones, ones, inside=ones > 0)


def calibrated_field(reader: FieldReader, outcomes: Outcomes, aim: Aim, name: str) -> Calibration:
    """Refit a field's calibration. `name` is for messages. Raises DataError on too few answers."""
    if len(outcomes.right) < MIN_TRIALS:
        raise DataError(
            f"{name}: {len(outcomes.right)} new scans with an answer are too few to calibrate on; "
            f"an error rate of {100 * aim.max_error:g} % takes {trials_needed(aim.max_error)}"
        )
    if not outcomes.right.any():
        raise DataError(f"{name}: reads none of these scans wholly right, so it cannot calibrate")
    prior = reader.field.confidence or Calibration()
    if not aim.assurance:
        return replace(refit(FIELD_FEATURES, prior, outcomes, aim, name), basis="scans")
    fitting = for_fitting(len(outcomes.right))
    fitted = refit(FIELD_FEATURES, prior, outcomes.where(fitting), aim, name)
    others = outcomes.where(~fitting)
    confidence = confidence_of(
        others.features, fitted.weights_of(FIELD_FEATURES), others.legibility
    )
    threshold = bounding_threshold(confidence, others.right, aim, name)
    return replace(fitted, threshold=threshold, basis="scans")
