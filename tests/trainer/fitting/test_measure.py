"""Learning a fuzzy measure. The scores are made up, so that the right measure is known."""

from dataclasses import replace

import numpy as np
from pytest import approx

from drawing import draw, samples
from hwr_export import export
from hwr_runtime import Recognizer
from hwr_runtime._internal.schema import parse
from hwr_trainer import fit
from hwr_trainer.fitting.measure import with_learnt_measure
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.validation.trials import Trials

SHAPE = (1500, 6)  # images, and classes of which the first is right
IS_RIGHT = np.arange(6) == 0


def recipe(count, operator="learnt-choquet"):
    members = [{"name": f"m{i}", "source": "s", "classifier": "pca"} for i in range(count)]
    table = {"sources": {"s": {"feature": "hu"}}, "members": members}
    return parse(Recipe, table | {"fusion": {"operator": operator}})


def trials(evidence):
    distances = -np.log(np.clip(evidence, 0.01, 1))
    return Trials.of_all_classes(distances, np.zeros((len(evidence), 6)), np.zeros(SHAPE[0], int))


def learnt_and_gain(make):
    """Return the learnt recipe, and the accuracy that it adds to the mean's on other images."""
    seen, unseen = (trials(make(np.random.default_rng(seed))) for seed in (0, 1))
    learnt = with_learnt_measure(recipe(len(seen.distances)), [seen])
    mean = replace(learnt, fusion=replace(learnt.fusion, operator="average"))
    ours, theirs = (np.mean(unseen.scores(x).argmax(axis=1) == 0) for x in (learnt, mean))
    return learnt, ours - theirs


def test_three_copies_of_one_opinion_count_as_one():
    def make(rng):
        one, other = 0.4 + 0.2 * IS_RIGHT + rng.normal(0, 0.12, (2, *SHAPE))
        return np.array([one, one, one, other])

    learnt, gain = learnt_and_gain(make)
    assert learnt.densities[3] == approx(0.5, abs=0.1)
    assert gain > 0.01


def test_members_that_each_believe_in_some_wrong_class_must_agree():
    def make(rng):
        is_fooled = rng.integers(3, size=SHAPE) == np.arange(2)[:, None, None]
        wrong = np.where(is_fooled, 0.8, 0.2)
        return np.where(IS_RIGHT, 0.5, wrong) + rng.normal(0, 0.05, wrong.shape)

    learnt, gain = learnt_and_gain(make)
    assert learnt.interactions[0, 1] > 0.5
    assert gain > 0.3


def test_members_that_each_miss_some_right_class_stand_in_for_each_other():
    def make(rng):
        sees = rng.integers(2, size=(SHAPE[0], 1)) == np.arange(2)[:, None, None]
        return np.where(IS_RIGHT, np.where(sees, 0.8, 0.1), 0.45) + rng.normal(0, 0.05, (2, *SHAPE))

    learnt, gain = learnt_and_gain(make)
    assert learnt.interactions[0, 1] < -0.5
    assert gain > 0.3


def test_fit_learns_a_measure_for_a_recipe_that_asks_for_one(tmp_path):
    (tmp_path / "r.toml").write_text("""
        sources.a = { steps = ["box"], feature = { kind = "gradients", rows = 2, columns = 3 } }
        sources.b.feature = "hu"
        members = [{ name = "a", source = "a", classifier = "nearest" },
                   { name = "b", source = "b", classifier = "nearest" }]
        fusion.operator = "learnt-choquet"
        augmentation.copies = 1
        design.tune = ["scales", "measure"]""")
    data = samples(["ring", "wave", "zed", "comb"], range(6))
    fit(tmp_path / "m", data, recipe=tmp_path / "r.toml", jobs=1)
    assert ModelFolder(tmp_path / "m").load().recipe.densities.sum() == approx(1, abs=0.001)
    assert export(tmp_path / "m", tmp_path / "a.hwr").min_runtime == "0.2.0"
    assert Recognizer.load(tmp_path / "a.hwr").recognize(draw("zed", 30)).label == "zed"
