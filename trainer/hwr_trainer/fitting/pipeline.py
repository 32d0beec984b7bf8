"""Runs the stages of training in order.

1. Search for the settings that the recipe lists in `design.search`.
2. Enrol each class.
3. Tune the shared values, or fit the closed-set ensemble; see `schemes`.
4. Calibrate the confidence.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from hwr_runtime.text.script import is_arabic
from hwr_trainer.extraction import Extraction
from hwr_trainer.fitting.design import ranking_loss
from hwr_trainer.fitting.encoding import encoded_classes
from hwr_trainer.fitting.enrolment import Enroller, Enrolment
from hwr_trainer.fitting.schemes import Scheme, scheme_for
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import Recipe
from hwr_trainer.recipes.settings import with_setting
from hwr_trainer.store.journal import Journal
from hwr_trainer.store.model import Model, ModelFolder, StoredClass
from hwr_trainer.validation.trials import Trials

_BATCH = 8  # classes for one task, each of which carries the network to a worker
_SEARCH_SAMPLES = 30  # of each class

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Pipeline:
    """Trains a model. It writes objects into the folder, but leaves the commit to the caller."""

    folder: ModelFolder
    seed: int
    fonts: tuple[str, ...]
    jobs: int
    spots_latin: bool = False
    """Whether the model's line network reads Latin names, which then need not be drawn."""

    def train(self, recipe: Recipe, entries: Sequence[Enrolment]) -> Model:
        """Fit a new model, and calibrate it out of fold."""
        model, scheme = self._enrolled(recipe, entries), self.scheme(recipe)
        return scheme.calibrate_out_of_fold(scheme.complete(model))

    def train_and_validate(
        self, recipe: Recipe, entries: Sequence[Enrolment]
    ) -> tuple[Model, Trials]:
        """Fit a new model, and give out-of-fold trials of its samples. It may be uncalibrated."""
        return self.scheme(recipe).complete_and_validate(self._enrolled(recipe, entries))

    def scheme(self, recipe: Recipe) -> Scheme:
        return scheme_for(recipe, self.folder, self.jobs)

    def enrol(self, recipe: Recipe, entries: Sequence[Enrolment]) -> tuple[StoredClass, ...]:
        """Return each entry's class, from its text alone where the recipe can do that."""
        unsampled = [entry.word for entry in entries if not entry.scans and recipe.encodes]
        encoded = encoded_classes(
            self.folder, Extraction.of(self.folder, recipe), unsampled, self.spots_latin
        )
        classes = {each.label: each for each in encoded}
        if drawn := [word.label for word in unsampled if word.label not in classes]:
            message = "%d names have a spelling that must be drawn, which takes longer, such as %r"
            _log.info(message, len(drawn), drawn[0])
        if rest := [entry for entry in entries if entry.word.label not in classes]:
            classes |= {each.label: each for each in self._fitted(recipe, rest)}
        return tuple(replace(classes[x.word.label], regions=x.word.regions) for x in entries)

    def _fitted(self, recipe: Recipe, entries: Sequence[Enrolment]) -> tuple[StoredClass, ...]:
        """Fit the classes in parallel, reusing any that an interrupted command had finished."""
        fonts, journal = tuple(map(self.folder.read, self.fonts)), Journal(self.folder)
        enroller = Enroller(Extraction.of(self.folder, recipe), self.seed, fonts)
        keys = enroller.cache_keys(entries)
        done = {key: found for key in keys if (found := journal.find(key))}
        left = {key: entry for key, entry in zip(keys, entries, strict=True) if key not in done}
        batch = max(1, min(_BATCH, len(left) // 32))
        fitted = in_parallel(enroller, [*left.values()], self.jobs, "Fitting classes", batch=batch)
        for (stored, objects), key in zip(fitted, left, strict=True):
            for data in objects:
                self.folder.write(data)
            journal.note(key, stored)
            done[key] = stored
        classes = tuple(done[key] for key in keys)
        # A lone letter with many samples does without its spelling by design.
        unspelt = [c.label for c in classes if c.enrolled == "samples" and is_arabic(c.label[1:])]
        if unspelt and recipe.synthesis.images:
            _log.warning(
                "the samples of %d classes do not seem to show the text of their labels, so those "
                "labels count as codes and their spelling is not used: %s",
                *(len(unspelt), ", ".join(unspelt[:10])),
            )
        return classes

    def _enrolled(self, recipe: Recipe, entries: Sequence[Enrolment]) -> Model:
        recipe = self._searched(recipe, entries)
        classes = self.enrol(recipe, entries)
        return Model(seed=self.seed, recipe=recipe, fonts=self.fonts, classes=classes)

    def _searched(self, recipe: Recipe, entries: Sequence[Enrolment]) -> Recipe:
        """Return the recipe with the best value of each setting in `design.search`.

        The settings are searched one after another, by cross-validation on `design.classes`
        classes.
        """
        search, recipe = (
            recipe.design.search,
            replace(recipe, design=replace(recipe.design, search={})),
        )
        shuffled = [entries[i] for i in seeded(self.seed).permutation(len(entries))]
        few = [
            replace(entry, scans=dict(sorted(entry.scans.items())[:_SEARCH_SAMPLES]))
            for entry in shuffled
            if len(entry.scans) > 1
        ][: recipe.design.classes]
        if len(few) < 2:  # nothing to tell the values apart by
            return recipe
        losses: dict[str, float] = {}

        def loss(candidate: Recipe) -> float:
            if repr(candidate) not in losses:
                model, trials = self.train_and_validate(candidate, few)
                scores = trials.held_out_scores(model.recipe)
                losses[repr(candidate)] = round(ranking_loss(scores, trials.truth), 6)
            return losses[repr(candidate)]

        for key, values in search.items():
            candidates = {value: with_setting(recipe, key, value) for value in values}
            best = min(values, key=lambda value: loss(candidates[value]))
            recipe = candidates[best]
            _log.info("design search chose %s = %g", key, best)
        return recipe
