"""The stages of training, in order: search, enrolment, then design or the closed-set ensemble."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime.text.script import is_arabic
from hwr_trainer.extraction import Extraction
from hwr_trainer.fitting.closed_set.assembly import assemble
from hwr_trainer.fitting.design import design, ranking_loss
from hwr_trainer.fitting.enrolment import Enroller, Enrolment
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import Recipe
from hwr_trainer.recipes.settings import with_setting
from hwr_trainer.store.journal import Journal
from hwr_trainer.store.model import Model, ModelFolder, StoredClass
from hwr_trainer.validation.cross_validation import Validator
from hwr_trainer.validation.outputs import Outputs
from hwr_trainer.validation.training_set import TrainingSet

_BATCH = 8  # classes for one task, each of which carries the network to a worker
_SEARCH_SAMPLES = 30  # of each class

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Pipeline:
    """It writes objects into the folder, and commits nothing."""

    folder: ModelFolder
    seed: int
    fonts: tuple[str, ...]
    jobs: int

    def train(self, recipe: Recipe, entries: Sequence[Enrolment]) -> tuple[Model, Outputs | None]:
        """A closed recipe also gives the out-of-fold outputs that it was fitted with."""
        recipe = self._searched(recipe, entries)
        classes = self.enrol(recipe, entries)
        model = Model(seed=self.seed, recipe=recipe, fonts=self.fonts, classes=classes)
        if recipe.is_closed:
            return assemble(self.folder, model, self.jobs, first=True)
        return replace(model, recipe=design(self.folder, model, self.jobs)), None

    def train_and_validate(
        self, recipe: Recipe, entries: Sequence[Enrolment]
    ) -> tuple[Model, Outputs]:
        model, outputs = self.train(recipe, entries)
        if outputs is None:
            data = TrainingSet.load(self.folder, model, self.jobs)
            validator = Validator(self.folder, model, data, self.jobs)
            everyone, members = np.ones(len(data.truth), bool), model.recipe.members
            outputs = validator.outputs(
                [validator.validate(member, row, everyone) for row, member in enumerate(members)]
            )
        return model, outputs

    def enrol(self, recipe: Recipe, entries: Sequence[Enrolment]) -> tuple[StoredClass, ...]:
        """Classes that an interrupted command had finished are not fitted again."""
        fonts, journal = tuple(map(self.folder.read, self.fonts)), Journal(self.folder)
        enroller = Enroller(Extraction.of(self.folder, recipe), self.seed, fonts)
        works = enroller.works(entries)
        done = {work: found for work in works if (found := journal.find(work))}
        left = {work: entry for work, entry in zip(works, entries, strict=True) if work not in done}
        batch = max(1, min(_BATCH, len(left) // 32))
        fitted = in_parallel(enroller, [*left.values()], self.jobs, "Fitting classes", batch=batch)
        for (stored, objects), work in zip(fitted, left, strict=True):
            for data in objects:
                self.folder.write(data)
            journal.note(work, stored)
            done[work] = stored
        classes = tuple(done[work] for work in works)
        # A lone letter with many samples does without its spelling by design.
        unspelt = [c.label for c in classes if c.enrolled == "samples" and is_arabic(c.label[1:])]
        if unspelt and recipe.synthesis.images:
            _log.warning(
                "the samples of %d classes do not seem to show their labels, which count as "
                "codes: %s",
                *(len(unspelt), ", ".join(unspelt[:10])),
            )
        return classes

    def _searched(self, recipe: Recipe, entries: Sequence[Enrolment]) -> Recipe:
        """Settle `design.search` on the design classes, one key after another."""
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
                model, outputs = self.train_and_validate(candidate, few)
                scores = outputs.held_out_scores(model.recipe)
                losses[repr(candidate)] = round(ranking_loss(scores, outputs.truth), 6)
            return losses[repr(candidate)]

        for key, values in search.items():
            candidates = {value: with_setting(recipe, key, value) for value in values}
            best = min(values, key=lambda value: loss(candidates[value]))
            recipe = candidates[best]
            _log.info("design: %s = %g", key, best)
        return recipe
