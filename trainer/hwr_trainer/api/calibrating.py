"""Calibrates a model folder's words, one of its fields or its document, on a user's scans."""

import logging
from pathlib import Path

import numpy as np

from hwr_runtime.errors import FieldError
from hwr_trainer.calibration import warn_if_generic
from hwr_trainer.calibration.aim import DEFAULT_ERROR, Aim
from hwr_trainer.calibration.fields import calibrated_field, field_outcomes, stored_reader
from hwr_trainer.calibration.scans import unseen_scans
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.errors import DataError
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import collect_scans
from hwr_trainer.validation.trials import UNKNOWN

_log = logging.getLogger("hwr")


def calibrate(
    model: PathLike,
    data: Data,
    *,
    field: str | None = None,
    document: bool = False,
    max_error: float = DEFAULT_ERROR,
    assurance: float | None = None,
    unknown_share: float | None = None,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Fit the confidence and its threshold to labelled scans that the model was not trained on.

    `max_error` is the share of accepted answers that may be wrong. With an `assurance` such as
    0.95 it is a bound at that confidence, and DataError is raised if the scans cannot show it. The
    scans are words, which may include some outside the lexicon, or they show one `field` of the
    form, or with `document` whole pages. `unknown_share` is the share of such other words in real
    use. No class changes.
    """
    aim = Aim(max_error, unknown_share, assurance)
    if field is not None and document:
        raise FieldError(f"{model}: scans show one field or whole documents, and not both")
    if (field is not None or document) and unknown_share is not None:
        raise FieldError(f"{model}: a share of unknown words is for the lexicon, not for a field")
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        if field is None and not document:
            changed, count = _calibrate_words(folder, current, data, aim, jobs, skip_bad)
        else:
            changed, count = _calibrate_form(folder, current, field, data, aim, skip_bad)
        folder.commit(changed)
    _log.info(
        "%s: calibrated on %d scans for an error rate of %g %%", model, count, 100 * max_error
    )
    warn_if_generic(folder, changed)


def _calibrate_words(
    folder: ModelFolder, current: Model, data: Data, aim: Aim, jobs: int, skip_bad: bool
) -> tuple[Model, int]:
    """Return the calibrated model, and the number of scans that were used."""
    if not current.classes:
        raise FieldError(f"{folder.path}: has no lexicon; name the field to calibrate")
    with gathering(skip=skip_bad) as faults:
        samples = under_labels(read_samples(data, "test", faults), current.classes)
        by_label = collect_scans(samples, current.recipe.cleaning, jobs, faults)
    scans, truth = unseen_scans(folder, current, by_label, aim.max_error)
    # An estimate can weigh a few unknown words up to their share, whereas a bound needs that share.
    present, stated = np.mean(truth == UNKNOWN), aim.unknown_share or 0
    if current.recipe.is_closed and stated > present and (aim.assurance or not present):
        raise DataError(
            f"{folder.path}: a closed recipe cannot simulate unknown words; add scans of words "
            "outside the lexicon"
        )
    scheme = scheme_for(current.recipe, folder, jobs)
    confidence = scheme.calibrate_on(current, scans, truth, aim)
    kinds = {current.classes[index].enrolled for index in truth if index != UNKNOWN}
    if not any(confidence.of(kind).basis == "scans" for kind in kinds):
        raise DataError(
            f"{folder.path}: cannot calibrate: it takes more scans, including some that the model "
            "reads correctly and some that it misreads or that are outside the lexicon"
        )
    return current.with_confidence(confidence), len(scans)


def _calibrate_form(
    folder: ModelFolder, current: Model, name: str | None, data: Data, aim: Aim, skip_bad: bool
) -> tuple[Model, int]:
    """Calibrate the named field, or else the document. Returns the same."""
    reader = stored_reader(folder, current, name)
    with gathering(skip=skip_bad) as faults:
        outcomes = field_outcomes(reader, read_samples(data, "test", faults), faults)
    what = "the document" if name is None else f"field {name!r}"
    confidence = calibrated_field(reader, outcomes, aim, f"{folder.path}: {what}")
    return current.with_form_confidence(name, confidence), len(outcomes.right)
