"""Calibrates a model's confidence: out of fold when it is fitted, or on a user's scans."""

import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from hwr_runtime.words.confidence import Confidence
from hwr_trainer.calibration.fitting import MIN_TRIALS, calibrated, trials_needed
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.errors import DataError
from hwr_trainer.extraction import scans_seen
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import collect_scans, unpack_scans
from hwr_trainer.validation.trials import UNKNOWN, out_of_fold, run_trials

DEFAULT_ERROR = 0.01
_CALIBRATION_SAMPLES = 3000

_log = logging.getLogger("hwr")


def calibrate(
    model: PathLike,
    data: Data,
    *,
    max_error: float = DEFAULT_ERROR,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Fit the confidence and its threshold to labelled scans that the model was not trained on.

    Scans of words outside the lexicon are welcome. No class changes.
    """
    if not 0 < max_error < 1:
        raise ValueError(f"max_error must be between 0 and 1, not {max_error}")
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        with gathering(skip=skip_bad) as faults:
            samples = under_labels(read_samples(data, "test", faults), current.classes)
            by_label = collect_scans(samples, jobs, faults)
        seen = scans_seen(folder, current.recipe)
        for entry in current.classes:
            seen |= unpack_scans(folder.read_tensors(entry.scans)).keys()
        indices = {entry.label: index for index, entry in enumerate(current.classes)}
        fresh = [
            (png, indices.get(label, UNKNOWN))
            for label in sorted(by_label)
            for key, png in sorted(by_label[label].items())
            if key not in seen
        ]
        if used := sum(map(len, by_label.values())) - len(fresh):
            _log.warning("%d scans were used in training, and would flatter it; left out", used)
        truth = np.array([index for _, index in fresh])
        kinds = Counter(current.classes[index].enrolled for index in truth if index != UNKNOWN)
        if max(kinds.values(), default=0) < MIN_TRIALS:
            raise DataError(
                f"{model}: {kinds.total()} new scans of its words are too few to calibrate on; an "
                f"error rate of {100 * max_error:g} % takes {trials_needed(max_error)} for each "
                "kind of class"
            )
        if others := sorted(by_label.keys() - indices.keys()):
            some = ", ".join(map(repr, others[:5]))
            _log.info("%d labels count as words outside the lexicon, such as %s", len(others), some)
        elif current.recipe.is_closed:
            _log.warning(
                "%s: no scan shows a word outside the lexicon, so the rate will not allow for such "
                "words; a closed-set model cannot stand in for them",
                model,
            )
        trials = run_trials(folder, current, [png for png, _ in fresh], truth, jobs)
        confidence = calibrated(current.recipe, current.classes, trials, "scans", max_error)
        if not any(confidence.of(kind).basis == "scans" for kind in kinds):
            raise DataError(f"{model}: the scans must show both right answers and other words")
        changed = _with_confidence(current, confidence)
        folder.commit(changed)
    _log.info(
        "%s: calibrated on %d scans for an error rate of %g %%", model, len(fresh), 100 * max_error
    )
    say_if_generic(folder, changed)


def calibrated_out_of_fold(folder: ModelFolder, model: Model, jobs: int) -> Model:
    """Where no sample can be held out, the recipe's own weights stay, if it has any."""
    current = model.recipe.confidence
    chosen = [index for index, entry in enumerate(model.classes) if entry.samples > 1]
    # An adapted network has seen the samples, so they cannot be held out from it.
    honest = bool(chosen) and not scans_seen(folder, model.recipe)
    if not honest:
        chosen = [
            index
            for index, entry in enumerate(model.classes)
            if entry.samples and not current.of(entry.enrolled).weights
        ]
    if not chosen:
        return model
    trials = out_of_fold(folder, model, chosen, _CALIBRATION_SAMPLES, jobs)
    basis: Literal["out-of-fold", "generic"] = "out-of-fold" if honest else "generic"
    confidence = calibrated(model.recipe, model.classes, trials, basis, DEFAULT_ERROR)
    return _with_confidence(model, confidence)


def _with_confidence(model: Model, confidence: Confidence) -> Model:
    return replace(model, recipe=replace(model.recipe, confidence=confidence))


def say_if_generic(folder: ModelFolder, model: Model) -> None:
    rules = model.recipe.confidence
    if count := sum(rules.of(entry.enrolled).basis == "generic" for entry in model.classes):
        _log.warning(
            "%s: the calibration of %d of %d classes is generic, so their error rate is not "
            "assured; run hwr-train calibrate on labelled scans",
            *(folder.path, count, len(model.classes)),
        )
