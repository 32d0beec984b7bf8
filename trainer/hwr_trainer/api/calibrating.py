"""Calibrates a model folder's words, one of its fields or its document, on a user's scans."""

import logging
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any, cast

import numpy as np

from hwr_runtime.errors import FieldError
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.reader import NameReader
from hwr_runtime.fields.spec import FieldFusion
from hwr_trainer.calibration import warn_if_generic
from hwr_trainer.calibration.aim import DEFAULT_ERROR, Aim
from hwr_trainer.calibration.answers import read_answers
from hwr_trainer.calibration.bound import for_fitting
from hwr_trainer.calibration.fields import (
    bounded_form,
    calibrated_form,
    side_calibrations,
    stored_reader,
    usable_samples,
)
from hwr_trainer.calibration.fitting import MIN_TRIALS
from hwr_trainer.calibration.fusion import fitted_fuser, with_fuser
from hwr_trainer.calibration.scans import scans_in_lexicon, unseen_scans
from hwr_trainer.datasets import Data, PathLike, Sample, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.errors import DataError
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.marking import FormReader
from hwr_trainer.marking.trials import fusion_trials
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
    use. A field's fusion is refitted too. No class changes.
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
    what = f"{folder.path}: " + ("the document" if name is None else f"field {name!r}")
    with gathering(skip=skip_bad) as faults:
        reads_names = isinstance(reader, NameReader) and bool(reader.field.members)
        in_lexicon = scans_in_lexicon(folder, current) if reads_names else set()
        samples = usable_samples(reader, read_samples(data, "test", faults), in_lexicon, faults)
    is_fitting = for_fitting(len(samples)) if aim.assurance else np.ones(len(samples), bool)
    fitting, others = (list(compress(samples, chosen)) for chosen in (is_fitting, ~is_fitting))
    if (model := _with_fitted_fusion(folder, current, reader, name, fitting)) is not current:
        reader = stored_reader(folder, model, name)
    with gathering(skip=skip_bad) as faults:
        answers, set_aside = (read_answers(reader, own, faults) for own in (fitting, others))
    confidence = calibrated_form(reader, answers, aim, what)
    if aim.assurance:
        confidence = bounded_form(reader, confidence, set_aside, aim, what)
    if (sides := side_calibrations(reader, answers, what)) and model.form and model.form.document:
        document = replace(model.form.document, **cast(dict[str, Any], sides))
        model = replace(model, form=replace(model.form, document=document))
    return model.with_form_confidence(name, confidence), len(samples)


def _with_fitted_fusion(
    folder: ModelFolder, model: Model, reader: FormReader, name: str | None, samples: list[Sample]
) -> Model:
    """Refit the fusion of the named field, or of the document's two.

    A field's fusion is left alone where that would void another calibration from the user's scans.
    """
    form = model.form
    assert form is not None
    pair, fields = form.document.field_names if form.document else [], dict(form.fields)
    keys = []
    for key in (x for x in ([name] if name else pair) if fields[x].members):
        other = (form.document if key in pair else None) if name else fields[key]
        if other and other.confidence and other.confidence.basis == "scans":
            message = "%s: field %r keeps its fusion, since the calibration of %s rests on that"
            _log.info(message, folder.path, key, "the document" if name else "the field alone")
        else:
            keys.append(key)
    trials = fusion_trials(reader, samples) if keys else {}
    for key in keys:
        if len(own := trials.get("" if name else key, [])) >= MIN_TRIALS:
            members = fields[key].members or ()
            prior = Fuser.of(fields[key].fusion or FieldFusion(), members)
            members, fusion = with_fuser(members, fitted_fuser(prior, own))
            fields[key] = replace(fields[key], members=members, fusion=fusion)
            weights = ", ".join(f"{each.name} {each.density:.2f}" for each in members)
            _log.info("%s: the members of field %r weigh: %s", folder.path, key, weights)
    return model if fields == form.fields else replace(model, form=replace(form, fields=fields))
