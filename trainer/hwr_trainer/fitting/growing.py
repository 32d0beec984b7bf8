"""Adds classes and samples to a fitted model."""

from collections.abc import Sequence
from dataclasses import replace

from hwr_trainer.datasets import Data
from hwr_trainer.datasets.lexicon import Lexicon
from hwr_trainer.fitting.intake import Intake
from hwr_trainer.fitting.pipeline import Pipeline
from hwr_trainer.fitting.replacing import dropped
from hwr_trainer.fitting.schemes import scheme_for
from hwr_trainer.parallel.cluster import on_cluster
from hwr_trainer.store.journal import say_if_resuming
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.synthesis.fonts import Font


def grown(
    folder: ModelFolder,
    model: Model,
    data: Data,
    lexicon: Lexicon,
    *,
    fonts: Sequence[Font] = (),
    jobs: int,
    skip_bad: bool,
    scheduler: str | None = None,
    has_words: bool = True,
    is_replacing: bool = False,
) -> tuple[Model, int]:
    """Enrol new classes, and refit those that gain samples or spellings. Nothing is committed.

    Returns the new model, and how many classes were fitted. Without `has_words`, none is. If the
    lexicon `is_replacing` the model's, the classes that neither it nor the data has are dropped.
    """
    classes = {entry.label: entry for entry in model.classes}
    faces = [*(Font(folder.read(key)) for key in model.fonts), *fonts]
    intake = Intake(folder, model.recipe, faces, model.classes, model.sorts_mail, is_replacing)
    given, entries = intake.entries(data, lexicon, jobs, skip_bad) if has_words else [], []
    for label in dropped(model, {x.word.label for x in given}, is_replacing, str(folder.path)):
        del classes[label]
    for entry in given:
        if old := classes.get((word := entry.word).label):
            classes[old.label] = replace(
                old, code=word.code, codes=word.codes, regions=word.regions
            )
        if not old or (len(entry.scans), entry.word.spellings) != (old.samples, old.spellings):
            entries.append(entry)
    say_if_resuming(folder)
    keys = tuple(dict.fromkeys(folder.write(face.data) for face in faces))
    with on_cluster(scheduler):
        fitted = Pipeline(folder, model.seed, keys, jobs, model.sorts_mail).enrol(
            model.recipe, entries
        )
        classes |= {entry.label: entry for entry in fitted}
        changed = replace(model, fonts=keys, classes=tuple(classes.values()))
        scheme = scheme_for(model.recipe, folder, jobs)
        return scheme.update(changed) if fitted or is_replacing else changed, len(fitted)
