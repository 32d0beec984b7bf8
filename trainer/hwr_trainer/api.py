"""Creates and changes model folders. Each function changes the folder wholly or not at all."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from hwr_runtime._internal.releases import release_needed
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.errors import LabelError
from hwr_runtime.text.labels import normalise_label
from hwr_trainer.calibration import warn_if_generic
from hwr_trainer.calibration.fitting import DEFAULT_ERROR
from hwr_trainer.calibration.scans import unseen_scans
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Lexicon, under_labels
from hwr_trainer.errors import DataError, ModelError
from hwr_trainer.fitting.intake import Intake
from hwr_trainer.fitting.pipeline import Pipeline
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.parallel.cluster import on_cluster
from hwr_trainer.recipes import load_recipe
from hwr_trainer.recipes.settings import Value, with_settings
from hwr_trainer.store.journal import say_if_resuming
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.store.scans import collect_scans
from hwr_trainer.synthesis.fonts import Font, read_fonts
from hwr_trainer.validation.trials import UNKNOWN

_log = logging.getLogger("hwr")


def fit(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    recipe: PathLike = "default",
    settings: Mapping[str, Value] | None = None,
    network: PathLike | None = None,
    fonts: PathLike | None = None,
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
    scheduler: str | None = None,
) -> None:
    """Train a model into a folder, replacing any model that is there.

    A word of the lexicon that has no samples is enrolled from its spelling. `settings` changes
    values of the recipe, such as {"hog.cells": 8}. `network` replaces the recipe's, and `fonts` is
    a folder of more fonts to draw spellings with. Unusable rows and images are all listed in one
    DataError before training, or with `skip_bad` left out. `scheduler` is the address of a Dask
    cluster. After an interruption, the same call resumes.
    """
    from hwr_trainer.extraction.assets import resolve_assets

    folder, seed = ModelFolder(Path(model)), int(seed)
    folder.refuse_if_foreign()
    plan = with_settings(load_recipe(recipe, network), settings or {})
    extraction = resolve_assets(plan, str(network or recipe))
    plan = extraction.recipe
    faces = read_fonts(fonts)
    entries = Intake(folder, plan, faces).entries(data, lexicon, jobs, skip_bad)
    with on_cluster(scheduler), folder.locked():
        say_if_resuming(folder)
        for file in extraction.files.values():
            folder.write(file)
        keys = tuple(folder.write(face.data) for face in faces)
        fitted = Pipeline(folder, seed, keys, jobs).train(plan, entries)
        folder.commit(fitted)
    classes = fitted.classes
    spelt, samples = sum(not c.samples for c in classes), sum(c.samples for c in classes)
    _log.info(
        "%s: fitted %d classes, %d of them from spelling alone, with %d samples",
        model,
        len(classes),
        spelt,
        samples,
    )
    warn_if_generic(folder, fitted)


def add(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    fonts: PathLike | None = None,
    jobs: int = -1,
    skip_bad: bool = False,
    scheduler: str | None = None,
) -> None:
    """Enrol new classes, and refit those that gain samples or spellings.

    Nothing else changes, except in a closed recipe, whose ensemble is fitted again. The arguments
    are as for `fit`.
    """
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        classes = {entry.label: entry for entry in current.classes}
        faces = [*(Font(folder.read(key)) for key in current.fonts), *read_fonts(fonts)]
        intake, entries = Intake(folder, current.recipe, faces, current.classes), []
        for entry in intake.entries(data, lexicon, jobs, skip_bad):
            if old := classes.get(entry.word.label):
                classes[old.label] = replace(old, code=entry.word.code)
            if not old or (len(entry.scans), entry.word.spellings) != (old.samples, old.spellings):
                entries.append(entry)
        say_if_resuming(folder)
        keys = tuple(dict.fromkeys(folder.write(face.data) for face in faces))
        with on_cluster(scheduler):
            fitted = Pipeline(folder, current.seed, keys, jobs).enrol(current.recipe, entries)
            classes |= {entry.label: entry for entry in fitted}
            changed = replace(current, fonts=keys, classes=tuple(classes.values()))
            changed = (
                scheme_for(current.recipe, folder, jobs).update(changed) if fitted else changed
            )
        folder.commit(changed)
    new = len(classes) - len(current.classes)
    _log.info("%s: %d added, %d refitted, %d in all", model, new, len(fitted) - new, len(classes))
    warn_if_generic(folder, changed)


def remove(model: PathLike, labels: Iterable[str], *, jobs: int = -1) -> None:
    """Drop classes and their stored samples. If one label is unknown, none is dropped."""
    folder = ModelFolder(Path(model))
    unwanted = {normalise_label(x) for x in ([labels] if isinstance(labels, str) else labels)}
    with folder.changing() as current:
        if unknown := sorted(unwanted - {entry.label for entry in current.classes}):
            raise LabelError(f"{model}: not in the lexicon: {', '.join(map(repr, unknown))}")
        kept = tuple(entry for entry in current.classes if entry.label not in unwanted)
        if not kept:
            raise ModelError(f"{model}: a model must keep at least one class")
        folder.commit(
            scheme_for(current.recipe, folder, jobs).update(replace(current, classes=kept))
        )
    _log.info("%s: %d removed, %d in all", model, len(unwanted), len(kept))


def upgrade(model: PathLike, *, jobs: int = -1) -> None:
    """Move a model to the newest cleaning, by fitting its classes again from their stored samples.

    Its bundles then need a runtime that has that cleaning.
    """
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        if current.recipe.cleaning == NEWEST_CLEANING:
            _log.info("%s: already uses the newest version of cleaning", model)
            return
        recipe = replace(current.recipe, cleaning=NEWEST_CLEANING)
        entries = Intake(folder, recipe, (), current.classes).stored_entries()
        say_if_resuming(folder)
        pipeline = Pipeline(folder, current.seed, current.fonts, jobs)
        fitted = {entry.label: entry for entry in pipeline.enrol(recipe, entries)}
        classes = tuple(fitted.get(entry.label, entry) for entry in current.classes)
        changed = replace(current, recipe=recipe, classes=classes)
        folder.commit(pipeline.scheme(recipe).update(changed))
    _log.info(
        "%s: upgraded to cleaning version %d, with %d classes refitted; "
        "devices need hwr %s or newer",
        *(model, NEWEST_CLEANING, len(fitted), release_needed(recipe.spec())),
    )


def calibrate(
    model: PathLike,
    data: Data,
    *,
    max_error: float = DEFAULT_ERROR,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Fit the confidence and its threshold to labelled scans that the model was not trained on.

    `max_error` is the share of accepted answers that may be wrong. The scans may include
    out-of-lexicon words. No class changes.
    """
    if not 0 < max_error < 1:
        raise ValueError(f"max_error must be between 0 and 1, not {max_error}")
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        with gathering(skip=skip_bad) as faults:
            samples = under_labels(read_samples(data, "test", faults), current.classes)
            by_label = collect_scans(samples, current.recipe.cleaning, jobs, faults)
        scans, truth = unseen_scans(folder, current, by_label, max_error)
        scheme = scheme_for(current.recipe, folder, jobs)
        confidence = scheme.calibrate_on(current, scans, truth, max_error)
        kinds = {current.classes[index].enrolled for index in truth if index != UNKNOWN}
        if not any(confidence.of(kind).basis == "scans" for kind in kinds):
            raise DataError(
                f"{model}: cannot calibrate: it takes more scans, including some that the model "
                "reads correctly and some that it misreads or that are outside the lexicon"
            )
        changed = current.with_confidence(confidence)
        folder.commit(changed)
    _log.info(
        "%s: calibrated on %d scans for an error rate of %g %%", model, len(scans), 100 * max_error
    )
    warn_if_generic(folder, changed)
