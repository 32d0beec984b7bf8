"""Creates and changes model folders. Each function changes the folder wholly or not at all."""

import dataclasses
import logging
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwr_runtime.errors import LabelError
from hwr_runtime.forms.form import Form
from hwr_runtime.text.labels import normalise_label
from hwr_runtime.version import release_order
from hwr_runtime.words.lookalikes import with_hints
from hwr_trainer.calibration import warn_if_generic
from hwr_trainer.datasets import Data, PathLike
from hwr_trainer.datasets.lexicon import Lexicon
from hwr_trainer.errors import ModelError, RecipeError
from hwr_trainer.fitting.growing import grown
from hwr_trainer.fitting.intake import Intake
from hwr_trainer.fitting.pipeline import Pipeline
from hwr_trainer.fitting.postcodes import warn_of_towns_without_postcodes
from hwr_trainer.fitting.replacing import changes
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.fitting.target import Target
from hwr_trainer.parallel.cluster import on_cluster
from hwr_trainer.recipes.settings import Value
from hwr_trainer.store.journal import say_if_resuming
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.synthesis.fonts import read_fonts

if TYPE_CHECKING:
    from hwr_trainer.forms import ResolvedForm

_log = logging.getLogger("hwr")


def fit(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    form: PathLike | None = None,
    recipe: PathLike = "default",
    settings: Mapping[str, Value] | None = None,
    network: PathLike | Sequence[PathLike] | None = None,
    fonts: PathLike | None = None,
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
    scheduler: str | None = None,
    runtime: str | None = None,
) -> None:
    """Train a model into a folder, replacing any model that is there.

    A word of the lexicon that has no samples is enrolled from its spelling. `form` names the
    fields to read, and is enough by itself. `settings` changes values of the recipe, such as
    {"hog.cells": 8}. `network` replaces the shipped word network or line network, whichever it is;
    give a list for both. `fonts` is a folder of more fonts to draw spellings with. Unusable rows
    and images are all listed in one DataError before training, or with `skip_bad` left out.
    `scheduler` is the address of a Dask cluster. `runtime` is the release of hwr on the
    oldest device, such as "0.2.0": the model then has that release's defaults, and nothing that it
    cannot read. After an interruption, the same call resumes.
    """
    # These import onnx, which takes a second that `add` is mostly spared.
    from hwr_trainer.extraction.assets import resolve_assets
    from hwr_trainer.fitting.recipe_choice import chosen_recipe
    from hwr_trainer.forms import load_form
    from hwr_trainer.network.files import sorted_networks

    folder, seed = ModelFolder(Path(model)), int(seed)
    target = Target(runtime)
    folder.refuse_if_foreign()
    for_words, for_lines = sorted_networks(network)
    if for_lines and form is None:
        raise RecipeError(f"{for_lines}: is a line network, which reads fields; give a form too")
    resolved = None if form is None else load_form(form, for_lines, None, target.release)
    settings = target.settings | dict(settings or {})
    plan = chosen_recipe(recipe, settings, for_words, has_fonts=fonts is not None, release=runtime)
    target.require([plan.spec(), resolved and resolved.form], str(model))
    extraction = resolve_assets(plan, str(for_words or recipe))
    plan = extraction.recipe
    faces = read_fonts(fonts)
    has_words = bool(data or lexicon) or not resolved
    if resolved and not has_words:
        _refuse_if_reads_names(resolved.form, form)
    if not has_words and (plan.is_closed or plan.design.tune or plan.design.search):
        raise RecipeError(f"{recipe}: needs samples; for a form alone, leave the recipe out")
    spots_latin = bool(resolved and resolved.form.sorts_mail)
    intake = Intake(folder, plan, faces, spots_latin=spots_latin)
    entries = intake.entries(data, lexicon, jobs, skip_bad) if has_words else []
    with on_cluster(scheduler), folder.locked():
        say_if_resuming(folder)
        for file in (extraction.files | (resolved.files if resolved else {})).values():
            folder.write(file)
        keys = tuple(folder.write(face.data) for face in faces)
        fields = _form_keys(resolved)
        if entries:
            trained = Pipeline(folder, seed, keys, jobs, spots_latin).train(plan, entries)
            fitted = target.fitted(dataclasses.replace(trained, **fields))
        else:
            fitted = Model(seed=seed, recipe=plan, fonts=keys, classes=(), **fields)
        target.require(fitted.newer_class, str(model))
        folder.learnt.unlink(missing_ok=True)
        folder.commit(fitted)
    if classes := fitted.classes:
        spelt, samples = sum(not c.samples for c in classes), sum(c.samples for c in classes)
        message = "%s: fitted %d classes, %d of them from spelling alone, with %d samples"
        _log.info(message, model, len(classes), spelt, samples)
    if fitted.form:
        _log.info("%s: reads the fields %s", model, ", ".join(fitted.form.fields))
    warn_of_towns_without_postcodes(fitted, str(model))
    warn_if_generic(folder, fitted)


def add(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    form: PathLike | None = None,
    network: PathLike | None = None,
    fonts: PathLike | None = None,
    jobs: int = -1,
    skip_bad: bool = False,
    scheduler: str | None = None,
    runtime: str | None = None,
    replace: bool = False,
) -> None:
    """Enrol new classes, and refit those that gain samples or spellings.

    Nothing else changes, except in a closed recipe, whose ensemble is fitted again. A `form` takes
    the place of the model's; its fields keep their line networks unless `network` is given, and
    their fusion and calibrations if they read as before. With `replace`, the lexicon is the whole
    of a new list: classes that it lacks are removed, and the others keep their samples. The other
    arguments are as for `fit`.
    """
    if replace and not lexicon:
        raise RecipeError(f"{model}: replace needs the new lexicon")
    if network is not None and form is None:
        raise RecipeError(f"{network}: only a form's network can be replaced; give the form too")
    folder, target = ModelFolder(Path(model)), Target(runtime)
    with folder.changing() as current:
        new_form = None if form is None else _store_form(folder, current, form, network, runtime)
        faces, has_words = read_fonts(fonts), bool(data or lexicon) or not new_form
        if fonts is not None and current.recipe.encodes:
            _log.warning("%s: fonts do not serve names that are enrolled from their text", model)
        if new_form and not (has_words or current.classes):
            _refuse_if_reads_names(new_form.form, form)
        changed, fitted = grown(
            folder,
            dataclasses.replace(current, **_form_keys(new_form)),
            data,
            lexicon,
            fonts=faces,
            jobs=jobs,
            skip_bad=skip_bad,
            scheduler=scheduler,
            has_words=has_words,
            is_replacing=replace,
        )
        changed = target.fitted(changed)
        target.require([changed.recipe.spec(), changed.form, changed.newer_class], str(model))
        folder.commit(changed)
    new = len({x.label for x in changed.classes} - {x.label for x in current.classes})
    for line in changes(current.classes, changed.classes) if replace else ():
        _log.info("%s: %s", model, line)
    if has_words:
        message = "%s: %d added, %d refitted, %d in all"
        _log.info(message, model, new, fitted - new, len(changed.classes))
    if new_form:
        _log.info("%s: reads the fields %s", model, ", ".join(new_form.form.fields))
        if release_order(changed.min_runtime) > release_order(current.min_runtime) and not runtime:
            message = "%s: devices now need hwr %s or newer; --runtime keeps to an older release"
            _log.warning(message, model, changed.min_runtime)
    warn_of_towns_without_postcodes(changed, str(model))
    warn_if_generic(folder, changed)


def _form_keys(resolved: "ResolvedForm | None") -> dict[str, Any]:
    """Return the keys of a model that a form sets."""
    return {"form": resolved.form, "defaults": resolved.defaults} if resolved else {}


def _refuse_if_reads_names(form: Form, name: PathLike | None) -> None:
    if form.reads_names:
        raise RecipeError(f"{name}: has a field of the kind name, so it needs a lexicon too")


def _store_form(
    folder: ModelFolder, model: Model, name: PathLike, network: PathLike | None, runtime: str | None
) -> "ResolvedForm":
    """Read the form that is to replace a model's, and put its files in the folder."""
    from hwr_trainer.forms import ResolvedForm, load_form  # imports onnx

    previous = None
    if model.form:
        previous = ResolvedForm(
            model.form, {x: folder.read(x) for x in model.form.files()}, model.defaults
        )
    resolved = load_form(name, network, previous, runtime)
    for file in resolved.files.values():
        folder.write(file)
    return resolved


def remove(model: PathLike, labels: Iterable[str], *, jobs: int = -1) -> None:
    """Drop classes and their stored samples. If one label is unknown, none is dropped."""
    folder = ModelFolder(Path(model))
    unwanted = {normalise_label(x) for x in ([labels] if isinstance(labels, str) else labels)}
    with folder.changing() as current:
        known = [entry.label for entry in current.classes]
        if unknown := sorted(unwanted.difference(known)):
            raise LabelError(f"{model}: not in the lexicon: {with_hints(unknown, known)}")
        kept = tuple(entry for entry in current.classes if entry.label not in unwanted)
        if not kept and (
            current.form is None or current.form.reads_names or current.recipe.is_closed
        ):
            raise ModelError(f"{model}: a model must keep at least one class")
        folder.commit(
            scheme_for(current.recipe, folder, jobs).update(
                dataclasses.replace(current, classes=kept)
            )
        )
    _log.info("%s: %d removed, %d in all", model, len(unwanted), len(kept))
