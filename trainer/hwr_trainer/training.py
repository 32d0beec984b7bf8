"""Makes and changes model folders. Each function changes the folder wholly or not at all."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from hwr_runtime.errors import LabelError
from hwr_runtime.labels import normalise_label
from hwr_trainer.calibration import calibrated_out_of_fold, say_if_generic
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.lexicon import Lexicon, Word, read_lexicon, under_labels
from hwr_trainer.design import design
from hwr_trainer.enrolment import Enroller, Enrolment
from hwr_trainer.errors import DataError, ModelError, RecipeError
from hwr_trainer.extraction import pin_networks
from hwr_trainer.model import Model, ModelFolder, StoredClass
from hwr_trainer.recipes import Recipe, load_recipe
from hwr_trainer.scans import collect_scans, unpack_scans
from hwr_trainer.script import is_arabic
from hwr_trainer.spellings import check_drawable
from hwr_trainer.synthesis.fonts import Font, read_fonts
from hwr_trainer.workers import in_parallel

_log = logging.getLogger("hwr")


def fit(
    model: PathLike,
    data: Data = (),
    *,
    lexicon: Lexicon = (),
    recipe: PathLike = "default",
    network: PathLike | None = None,
    fonts: PathLike | None = None,
    seed: int = 0,
    jobs: int = -1,
    skip_bad: bool = False,
) -> None:
    """Train a model into a folder, replacing any model that is there.

    A word of the lexicon that has no samples is enrolled from its spelling. `network` replaces the
    recipe's, and `fonts` is a folder of more fonts to draw spellings with. Unreadable images are
    all listed in one DataError before training, or with `skip_bad` left out.
    """
    folder, seed = ModelFolder(Path(model)), int(seed)
    folder.refuse_if_foreign()
    plan, networks = pin_networks(load_recipe(recipe, network), str(network or recipe))
    faces = read_fonts(fonts)
    entries = _read_entries(folder, (), data, lexicon, jobs, skip_bad)
    _check_spelt(plan, entries, faces, recipe)
    with folder.locked():
        for file in networks:
            folder.write(file)
        keys = tuple(folder.write(face.data) for face in faces)
        classes = _enrol_all(Enroller(folder, plan, seed, keys), entries, jobs)
        fitted = Model(seed=seed, recipe=plan, fonts=keys, classes=classes)
        fitted = replace(fitted, recipe=design(folder, fitted, jobs))
        fitted = calibrated_out_of_fold(folder, fitted, jobs)
        folder.commit(fitted)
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
    """Enrol new classes, and refit those that gain samples or spellings. Nothing else changes."""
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
        fitted = _enrol_all(Enroller(folder, current.recipe, current.seed, keys), entries, jobs)
        classes |= {entry.label: entry for entry in fitted}
        changed = replace(current, fonts=keys, classes=tuple(classes.values()))
        folder.commit(changed)
    new = len(classes) - len(current.classes)
    _log.info("%s: %d added, %d refitted, %d in all", model, new, len(fitted) - new, len(classes))
    say_if_generic(folder, changed)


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
    return [Enrolment(words.get(label) or Word(label), scans.get(label, {})) for label in labels]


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
                f"{name}: {words[0].label!r} has no samples, and the recipe's synthesis.images is 0"
            )
        check_drawable(words, fonts)


def _enrol_all(
    enroller: Enroller, entries: Sequence[Enrolment], jobs: int
) -> tuple[StoredClass, ...]:
    classes = tuple(in_parallel(enroller, entries, jobs, "Fitting classes"))
    # A lone letter with many samples does without its spelling by design.
    unspelt = [c.label for c in classes if c.enrolled == "samples" and is_arabic(c.label[1:])]
    if unspelt and enroller.recipe.synthesis.images:
        _log.warning(
            "the samples of %d classes do not seem to show their labels, which count as codes: %s",
            *(len(unspelt), ", ".join(unspelt[:10])),
        )
    return classes
