"""Makes and changes model folders. Each function changes the folder wholly or not at all."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from hwr_runtime.errors import LabelError
from hwr_runtime.labels import normalise_label
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.design import design
from hwr_trainer.enrolment import Enrolment, enrol
from hwr_trainer.errors import DataError, ModelError
from hwr_trainer.model import Model, ModelFolder, StoredClass
from hwr_trainer.recipes import Recipe, load_recipe
from hwr_trainer.scans import collect_scans, unpack_scans
from hwr_trainer.workers import in_parallel

_log = logging.getLogger("hwr")


def fit(
    model: PathLike,
    data: Data = (),
    *,
    recipe: PathLike = "default",
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Train a model into a folder, replacing any model that is there.

    Unreadable images are all listed in one DataError before training, or with `skip_bad` left out.
    """
    folder, plan = ModelFolder(Path(model)), load_recipe(recipe)
    folder.refuse_if_foreign()
    entries = _read_entries(folder, data, jobs, skip_bad)
    with folder.locked():
        fitted = Model(
            seed=seed, recipe=plan, classes=_enrol_all(folder, plan, seed, entries, jobs)
        )
        folder.commit(replace(fitted, recipe=design(folder, fitted)))
    samples = sum(entry.samples for entry in fitted.classes)
    _log.info("%s: fitted %d classes from %d samples", model, len(fitted.classes), samples)


def add(model: PathLike, data: Data = (), *, jobs: int = -1, skip_bad: bool = False) -> None:
    """Enrol new classes, and refit those that gain samples. Nothing else changes."""
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        classes = {entry.label: entry for entry in current.classes}
        entries = []
        for entry in _read_entries(folder, data, jobs, skip_bad):
            old = classes.get(entry.label)
            scans = unpack_scans(folder.read_tensors(old.scans)) if old else {}
            if entry.scans.keys() - scans.keys():
                entries.append(replace(entry, scans=entry.scans | scans))
        fitted = _enrol_all(folder, current.recipe, current.seed, entries, jobs)
        classes |= {entry.label: entry for entry in fitted}
        folder.commit(replace(current, classes=tuple(classes.values())))
    new = len(classes) - len(current.classes)
    _log.info("%s: %d added, %d refitted, %d in all", model, new, len(fitted) - new, len(classes))


def remove(model: PathLike, labels: Iterable[str]) -> None:
    """Drop classes and their stored samples. If one label is unknown, none is dropped."""
    folder = ModelFolder(Path(model))
    unwanted = {normalise_label(x) for x in ([labels] if isinstance(labels, str) else labels)}
    with folder.changing() as current:
        if unknown := sorted(unwanted - {entry.label for entry in current.classes}):
            raise LabelError(f"{model}: not in the lexicon: {', '.join(map(repr, unknown))}")
        kept = tuple(entry for entry in current.classes if entry.label not in unwanted)
        if not kept:
            raise ModelError(f"{model}: a model must keep at least one class")
        folder.commit(replace(current, classes=kept))
    _log.info("%s: %d removed, %d in all", model, len(unwanted), len(kept))


def _read_entries(folder: ModelFolder, data: Data, jobs: int, skip_bad: bool) -> list[Enrolment]:
    samples = read_samples(data)
    scans = collect_scans(samples, jobs, skip_bad)
    if not scans:
        raise DataError(f"{folder.path}: there is no usable sample to learn from")
    for label in sorted({sample.label for sample in samples} - scans.keys()):
        _log.warning("%r has no usable sample; left out", label)
    return [Enrolment(label, scans[label]) for label in sorted(scans)]


def _enrol_all(
    folder: ModelFolder, recipe: Recipe, seed: int, entries: Sequence[Enrolment], jobs: int
) -> tuple[StoredClass, ...]:
    # A worker that is reused may have started in another directory.
    work = partial(enrol, ModelFolder(folder.path.absolute()), recipe, seed)
    return tuple(in_parallel(work, entries, jobs, "Fitting classes"))
