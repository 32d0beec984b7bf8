"""Trains a recipe on a split, and keeps every member's outputs for the studies to combine.

Scoring is the runtime's own, with the numpy twins that every export checks its graphs against.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.evaluation.answers import Marker
from hwr_trainer.extraction import Features, extract_scans
from hwr_trainer.fitting.design import tune, weighted
from hwr_trainer.fitting.measure import with_learnt_measure
from hwr_trainer.fitting.pipeline import Pipeline
from hwr_trainer.members.scoring import stored_scorer
from hwr_trainer.recipes import Recipe
from hwr_trainer.recipes.options import Synthesis
from hwr_trainer.recipes.settings import Value
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.studies.splits import Split
from hwr_trainer.validation.scans import run_trials
from hwr_trainer.validation.trials import UNKNOWN, Trials

_TUNING_SAMPLES = 400
_MISSED = 10**9  # the rank of an image whose right class is nowhere in the ranking


@dataclass(frozen=True)
class Run:
    """A model trained on a split, with each member's distances on the training and test images."""

    model: Model
    split: Split
    validation: Trials
    """The out-of-fold trials of the training samples."""
    test: Trials
    """The trials of the test images that have ink."""
    features: Features
    """The features of those test images."""

    @property
    def recipe(self) -> Recipe:
        return self.model.recipe

    @cached_property
    def marker(self) -> Marker:
        samples = [each.sample for each in self.split.test]
        return Marker(samples, [each.entry() for each in self.model.classes])

    @cached_property
    def inked(self) -> Array:
        """Whether each test image has ink, with shape (test images,)."""
        return np.array([bool(each.scan) for each in self.split.test])

    @cached_property
    def right(self) -> Array:
        """Whether each class is a right answer for each image: (test images, classes)."""
        wanted = np.array([self.marker.key(each.sample) for each in self.split.test])
        keys = (self.marker.keys(each.entry()) for each in self.model.classes)
        return np.column_stack([np.isin(wanted, own) for own in keys])

    def ranks(self, scores: Array) -> Array:
        """Return the rank (test images,) of the first right class, from 1.

        `scores` is (test images with ink, classes). A blank or out-of-lexicon image gets `_MISSED`.
        """
        order = np.argsort(-scores, axis=1, kind="stable")
        found = np.take_along_axis(self.right[self.inked], order, axis=1)
        ranks = np.full(len(self.inked), _MISSED)
        ranks[self.inked] = np.where(found.any(axis=1), found.argmax(axis=1) + 1, _MISSED)
        return ranks

    def member_ranks(self, row: int) -> Array:
        """Return the `ranks` that one member gives alone."""
        return self.ranks(-np.nan_to_num(self.test.distances[row], nan=np.inf))

    def scores(self, recipe: Recipe) -> Array:
        """Return the fused test scores for a recipe with any rule and any of these members."""
        rows = self._rows(recipe)
        tables = self.validation.of_members(rows).tables(recipe)
        return self.test.of_members(rows).scores(recipe, tables)

    def accuracy(self, recipe: Recipe) -> float:
        """Return the top-1 accuracy on the test images."""
        return float(np.mean(self.ranks(self.scores(recipe)) == 1))

    def validated(self, recipe: Recipe) -> float:
        """Return the out-of-fold top-1 accuracy on the training samples."""
        scores = self.validation.of_members(self._rows(recipe)).held_out_scores(recipe)
        hits = scores.argmax(axis=1) == self.validation.truth
        return float(hits.mean()) if len(hits) else np.nan

    def fused_by(self, operator: str, rows: Sequence[int] | None = None) -> Recipe:
        """Return a recipe that fuses by another operator, tuned on the validation trials.

        `rows` are the indices of the members to fuse. The default is the first layer.
        """
        members = self.recipe.members
        rows = rows or [members.index(member) for member in self.recipe.first_layer]
        recipe = self.recipe.with_members([replace(members[row], layer=0) for row in rows])
        # The classes are fitted already, and a recipe with a trained combiner allows no synthesis.
        recipe = replace(recipe, synthesis=Synthesis())
        fusion = replace(recipe.fusion, operator=operator, cascade=None)
        recipe, validation = replace(recipe, fusion=fusion), self.validation.of_members(rows)
        if not len(validation.truth):
            return recipe
        if "interactions" in fusion.rule.takes:
            recipe = weighted(recipe, validation.hits.sum(axis=1) + 1)
            return with_learnt_measure(recipe, [validation])
        if "weights" in fusion.rule.takes:
            return weighted(recipe, validation.hits.sum(axis=1) + 1)
        if "densities" not in fusion.rule.takes or fusion == self.recipe.fusion:
            return recipe
        recipe = replace(recipe, design=replace(recipe.design, tune=("delta", "alpha", "beta")))
        return tune(recipe, validation.thinned(_TUNING_SAMPLES))

    def _rows(self, recipe: Recipe) -> list[int]:
        return [self.recipe.member_names.index(name) for name in recipe.member_names]


@dataclass
class Experiment:
    """What a study is given: a recipe, a split and the options to train with."""

    folder: ModelFolder
    recipe: Recipe
    name: str
    split: Split
    sweeps: Mapping[str, Sequence[Value]]
    seed: int
    jobs: int
    featured: Run | None = field(default=None, init=False)
    """The first run, whose answers the report shows."""

    def run(self, recipe: Recipe | None = None, split: Split | None = None) -> Run:
        """Train and test a recipe on a split, by default the experiment's own.

        There is no shortlist, so that rules which compare classes can be tried too.
        """
        recipe, split = replace(recipe or self.recipe, shortlist=None), split or self.split
        pipeline = Pipeline(self.folder, self.seed, (), self.jobs)
        model, validation = pipeline.train_and_validate(recipe, split.entries())
        scans = [png for each in split.test for png in each.scan.values()]
        features = extract_scans(self.folder, model.recipe, scans, self.jobs)
        # `Run.right` marks the test images, by code where they have one, so they need no truth.
        test = run_trials(stored_scorer(self.folder, model), features, np.full(len(scans), UNKNOWN))
        run = Run(model, split, validation, test, features)
        self.featured = self.featured or run
        return run
