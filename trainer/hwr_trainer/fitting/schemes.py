"""The steps of training that differ between open and closed recipes, behind one interface.

In an open recipe no class depends on another, so adding one changes nothing else. A closed recipe
has an ensemble that is fitted to all the classes together.
"""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.confidence import Confidence
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.fitting import bounded, calibrated, cautious
from hwr_trainer.calibration.outcomes import ScoredTrials
from hwr_trainer.extraction import extract_scans, scans_seen
from hwr_trainer.fitting.closed_set.assembly import assemble
from hwr_trainer.fitting.design import design
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.validation.cross_validation import Validator
from hwr_trainer.validation.scans import out_of_fold, run_trials
from hwr_trainer.validation.training_set import TrainingSet
from hwr_trainer.validation.trials import UNKNOWN, Trials

_CALIBRATION_SAMPLES = 3000

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Scheme(ABC):
    """Completes, updates and calibrates a model whose classes are enrolled. It commits nothing."""

    folder: ModelFolder
    jobs: int

    @abstractmethod
    def complete(self, model: Model) -> Model:
        """Tune and fit whatever the classes share, for a new model."""

    @abstractmethod
    def complete_and_validate(self, model: Model) -> tuple[Model, Trials]:
        """As `complete`, and give out-of-fold trials of all the samples too."""

    @abstractmethod
    def update(self, model: Model) -> Model:
        """Bring what the classes share up to date, after some were added, refitted or removed."""

    @abstractmethod
    def calibrate_out_of_fold(self, model: Model) -> Model:
        """Fit a completed model's confidence to its own held-out samples."""

    def calibrate_on(
        self, model: Model, scans: Sequence[bytes], truth: Array, aim: Aim
    ) -> Confidence:
        """Fit the confidence to other scans, given as PNG files with their class indices."""
        scorer = stored_scorer(self.folder, model)
        features = extract_scans(self.folder, model.recipe, scans, self.jobs)
        trials = run_trials(scorer, features, truth)
        scored = self._scored(trials, trials.scores(model.recipe, scorer.model.tables))
        if aim.assurance:
            return bounded(scorer.judge, scored, aim, str(self.folder.path))
        return calibrated(scorer.judge, scored, "scans", aim)

    @abstractmethod
    def _scored(self, trials: Trials, scores: Array) -> ScoredTrials:
        """Pair trials with their scores, and say whether to simulate unknown words from them."""


def scheme_for(recipe: Recipe, folder: ModelFolder, jobs: int) -> Scheme:
    return ClosedScheme(folder, jobs) if recipe.is_closed else OpenScheme(folder, jobs)


class OpenScheme(Scheme):
    """Tunes the shared values once, on a few classes, and then freezes them."""

    def complete(self, model: Model) -> Model:
        return model.with_recipe(design(self.folder, model, self.jobs))

    def complete_and_validate(self, model: Model) -> tuple[Model, Trials]:
        model = self.complete(model)
        data = TrainingSet.load(self.folder, model, self.jobs, copies=False)
        validator = Validator(self.folder, model, data, self.jobs)
        everyone = np.ones(len(data.truth), bool)
        members = [
            validator.validate(member, row, everyone, tune=False)
            for row, member in enumerate(model.recipe.members)
        ]
        return model, validator.trials(members)

    def update(self, model: Model) -> Model:
        return model

    def calibrate_out_of_fold(self, model: Model) -> Model:
        """Calibrate on held-out samples. If there are none, the recipe keeps its own weights."""
        chosen = [index for index, entry in enumerate(model.classes) if entry.samples > 1]
        basis: Literal["out-of-fold", "generic"] = "out-of-fold"
        # An adapted network has seen the samples, so they cannot be held out from it.
        if is_adapted := bool(scans_seen(self.folder, model.recipe)):
            model = model.with_confidence(cautious(model.recipe.confidence))
        if not chosen or is_adapted:
            basis, current = "generic", model.recipe.confidence
            chosen = [
                index
                for index, entry in enumerate(model.classes)
                if entry.samples and not current.of(entry.enrolled).weights
            ]
        if not chosen:
            return model
        scorer = stored_scorer(self.folder, model)
        trials = out_of_fold(self.folder, model, scorer, chosen, _CALIBRATION_SAMPLES, self.jobs)
        scored = self._scored(trials, trials.scores(model.recipe))
        aim = Aim(unknown_share=model.recipe.design.unknown_share)
        return model.with_confidence(calibrated(scorer.judge, scored, basis, aim))

    def _scored(self, trials: Trials, scores: Array) -> ScoredTrials:
        return ScoredTrials(trials, scores, simulates_unknown=True)


class ClosedScheme(Scheme):
    """Fits the ensemble again after every change, and calibrates it as a part of that."""

    def complete(self, model: Model) -> Model:
        return self.complete_and_validate(model)[0]

    def complete_and_validate(self, model: Model) -> tuple[Model, Trials]:
        return assemble(self.folder, model, self.jobs, first=True)

    def update(self, model: Model) -> Model:
        parts = ", ".join(
            [*model.members, *([model.recipe.fusion.operator] if model.tables else [])]
        )
        message = "%s: the recipe is closed, so these are fitted again on all classes: %s"
        _log.info(message, self.folder.path, parts)
        return assemble(self.folder, model, self.jobs, first=False)[0]

    def calibrate_out_of_fold(self, model: Model) -> Model:
        return model

    def _scored(self, trials: Trials, scores: Array) -> ScoredTrials:
        if UNKNOWN not in trials.truth:
            _log.warning(
                "%s: no scan shows a word outside the lexicon, and a closed-set model cannot "
                "simulate one, so the error rate will not allow for such words",
                self.folder.path,
            )
        return ScoredTrials(trials, scores, simulates_unknown=False)
