"""Moves a stored model to this release's networks, members and cleaning."""

import logging
from dataclasses import fields, replace
from pathlib import Path

from hwr_runtime.bundle.manifest import KINDS, RELEASES
from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_trainer.datasets import PathLike
from hwr_trainer.datasets.lexicon import Word
from hwr_trainer.fitting.enrolment import Enrolment
from hwr_trainer.fitting.intake import Intake
from hwr_trainer.fitting.pipeline import Pipeline
from hwr_trainer.recipes import RELEASED_DEFAULT, load_recipe
from hwr_trainer.store.journal import say_if_resuming
from hwr_trainer.store.model import Model, ModelFolder

_log = logging.getLogger("hwr")


def upgrade(model: PathLike, *, jobs: int = -1) -> None:
    """Move a model to the newest cleaning and networks, and its fields to the default members.

    Classes are fitted again from their stored samples. Its bundles then need a runtime that has
    those, and what was calibrated must be calibrated again.
    """
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        changed = _with_newest_cleaning(folder, current, jobs)
        changed = _with_newest_word_network(folder, changed, jobs)
        if current.form and current.defaults != RELEASES[-1]:
            from hwr_trainer.forms.upgrading import upgraded_form  # imports onnx

            resolved = upgraded_form(current.form, str(model))
            for file in resolved.files.values():
                folder.write(file)
            changed = replace(changed, form=resolved.form, defaults=resolved.defaults)
        if changed == current:
            _log.info(
                "%s: already uses the newest version of cleaning and the newest defaults", model
            )
            return
        folder.commit(changed)
    if changed.form != current.form:
        _log.info("%s: its fields now have the default members", model)
    _log.info("%s: upgraded; devices need hwr %s or newer", model, changed.min_runtime)


def _with_newest_cleaning(folder: ModelFolder, model: Model, jobs: int) -> Model:
    if model.recipe.cleaning == NEWEST_CLEANING:
        return model
    recipe = replace(model.recipe, cleaning=NEWEST_CLEANING)
    entries = Intake(folder, recipe, (), model.classes).stored_entries()
    say_if_resuming(folder)
    pipeline = Pipeline(folder, model.seed, model.fonts, jobs)
    fitted = {entry.label: entry for entry in pipeline.enrol(recipe, entries)}
    message = "%s: %d classes refitted with cleaning version %d"
    _log.info(message, folder.path, len(fitted), NEWEST_CLEANING)
    classes = tuple(fitted.get(entry.label, entry) for entry in model.classes)
    return pipeline.scheme(recipe).update(replace(model, recipe=recipe, classes=classes))


def _with_newest_word_network(folder: ModelFolder, model: Model, jobs: int) -> Model:
    """Fit a model of 0.2.0's default recipe again with today's. Any other recipe is the user's
    choice, and its numbers are for its own network."""
    from hwr_trainer.extraction.assets import resolve_assets  # imports onnx

    old = resolve_assets(load_recipe(RELEASED_DEFAULT), RELEASED_DEFAULT).recipe
    keys = (x.name for x in fields(old) if x.name != "confidence")
    if any(getattr(model.recipe, key) != getattr(old, key) for key in keys):
        return model
    new = resolve_assets(load_recipe("default"), "default")
    for file in new.files.values():
        folder.write(file)
    if not model.classes:
        return model.with_recipe(new.recipe)
    stored = Intake(folder, new.recipe, (), model.classes).stored_entries()
    sampled = {entry.word.label: entry for entry in stored}
    entries = [
        sampled.get(x.label)
        or Enrolment(
            Word(x.label, spellings=x.spellings, code=x.code, codes=x.codes, regions=x.regions), {}
        )
        for x in model.classes
    ]
    say_if_resuming(folder)
    fitted = Pipeline(folder, model.seed, model.fonts, jobs).train(new.recipe, entries)
    _log.info("%s: %d classes refitted with the new word network", folder.path, len(entries))
    if any(model.recipe.confidence.of(kind).basis == "scans" for kind in KINDS):
        _log.warning(
            "%s: its words were calibrated for the old network; calibrate again", folder.path
        )
    return replace(model, recipe=fitted.recipe, classes=fitted.classes)
