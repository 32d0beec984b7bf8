"""Makes and changes model folders. Each function changes the folder wholly or not at all."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from hwr_runtime.errors import LabelError
from hwr_runtime.labels import normalise_label
from hwr_trainer.calibration import calibrated_out_of_fold, say_if_generic
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.lexicon import Lexicon, Word, codes_of, read_lexicon, under_labels
from hwr_trainer.enrolment import Enrolment
from hwr_trainer.ensemble.assembly import assemble
from hwr_trainer.errors import DataError, ModelError, RecipeError
from hwr_trainer.extraction import pin_networks
from hwr_trainer.model import Model, ModelFolder, StoredClass
from hwr_trainer.pipeline import Pipeline
from hwr_trainer.recipes import Recipe, load_recipe
from hwr_trainer.recipes.settings import Value, with_settings
from hwr_trainer.scans import collect_scans, unpack_scans
from hwr_trainer.spellings import check_drawable
from hwr_trainer.synthesis.fonts import Font, read_fonts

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
) -> None:
    """Train a model into a folder, replacing any model that is there.

    A word of the lexicon that has no samples is enrolled from its spelling. `settings` changes
    values of the recipe, such as {"hog.cells": 8}. `network` replaces the recipe's, and `fonts` is
    a folder of more fonts to draw spellings with. Unreadable images are all listed in one DataError
    before training, or with `skip_bad` left out.
    """
    folder, seed = ModelFolder(Path(model)), int(seed)
    folder.refuse_if_foreign()
    plan = with_settings(load_recipe(recipe, network), settings or {})
    plan, networks = pin_networks(plan, str(network or recipe))
    faces = read_fonts(fonts)
    entries = _read_entries(folder, (), data, lexicon, jobs, skip_bad)
    _check_spelt(plan, entries, faces, recipe)
    with folder.locked():
        for file in networks:
            folder.write(file)
        keys = tuple(folder.write(face.data) for face in faces)
        fitted, _ = Pipeline(folder, seed, keys, jobs).train(plan, entries)
        if not plan.is_closed:
            fitted = calibrated_out_of_fold(folder, fitted, jobs)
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
    say_if_generic(folder, fitted)


def add(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    fonts: PathLike | None = None,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Enrol new classes, and refit those that gain samples or spellings. Nothing else changes,
    except in a closed recipe, whose ensemble is fitted again."""
    folder = ModelFolder(Path(model))
    with folder.changing() as current:
        classes = {entry.label: entry for entry in current.classes}
        entries = []
        for entry in _read_entries(folder, current.classes, data, lexicon, jobs, skip_bad):
            if old := classes.get(entry.word.label):
                entry = _merged(folder, old, entry)
                classes[old.label] = replace(old, code=entry.word.code)
            if not old or (len(entry.scans), entry.word.spellings) != (old.samples, old.spellings):
                entries.append(entry)
        faces = [*(Font(folder.read(key)) for key in current.fonts), *read_fonts(fonts)]
        _check_spelt(current.recipe, entries, faces, model)
        keys = tuple(dict.fromkeys(folder.write(face.data) for face in faces))
        fitted = Pipeline(folder, current.seed, keys, jobs).enrol(current.recipe, entries)
        classes |= {entry.label: entry for entry in fitted}
        changed = replace(current, fonts=keys, classes=tuple(classes.values()))
        changed = _reassembled(folder, changed, jobs) if fitted else changed
        folder.commit(changed)
    new = len(classes) - len(current.classes)
    _log.info("%s: %d added, %d refitted, %d in all", model, new, len(fitted) - new, len(classes))
    say_if_generic(folder, changed)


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
        folder.commit(_reassembled(folder, replace(current, classes=kept), jobs))
    _log.info("%s: %d removed, %d in all", model, len(unwanted), len(kept))


def _reassembled(folder: ModelFolder, model: Model, jobs: int) -> Model:
    if not model.recipe.is_closed:
        return model
    parts = [*model.members, *([model.recipe.fusion.operator] if model.tables else [])]
    _log.info("%s: closed-set, so fitting on all classes again: %s", folder.path, ", ".join(parts))
    return assemble(folder, model, jobs, first=False)[0]


def _read_entries(
    folder: ModelFolder,
    known: Sequence[StoredClass],
    data: Data,
    lexicon: Lexicon,
    jobs: int,
    skip_bad: bool,
) -> list[Enrolment]:
    words = read_lexicon(lexicon)
    samples = under_labels(read_samples(data), [*known, *words.values()])
    scans = collect_scans(samples, jobs, skip_bad)
    if not scans and not words:
        raise DataError(f"{folder.path}: there is no usable sample or word to learn from")
    for label in sorted({sample.label for sample in samples} - scans.keys() - words.keys()):
        _log.warning("%r has no usable sample; left out", label)
    labels = sorted(scans.keys() | words.keys())
    codes, entries = codes_of(samples), []
    for label in labels:
        word = words.get(label) or Word(label)
        word = replace(word, code=word.code or codes.get(label))
        entries.append(Enrolment(word, scans.get(label, {})))
    return entries


def _merged(folder: ModelFolder, old: StoredClass, entry: Enrolment) -> Enrolment:
    word = entry.word
    word = replace(word, spellings=old.spellings + word.spellings, code=word.code or old.code)
    return Enrolment(word, entry.scans | unpack_scans(folder.read_tensors(old.scans)))


def _check_spelt(
    recipe: Recipe, entries: Sequence[Enrolment], fonts: Sequence[Font], name: PathLike
) -> None:
    if words := [entry.word for entry in entries if not entry.scans]:
        if not recipe.synthesis.images:
            raise RecipeError(
                f"{name}: {words[0].label!r} has no samples, and this recipe cannot enrol from "
                "spelling: its synthesis.images is 0"
            )
        check_drawable(words, fonts)
