"""Votes, trained combiners and the cascade."""

import numpy as np
import pytest
from pytest import approx

from hwr_runtime.features import Hu
from hwr_runtime.features.sources import Source
from hwr_runtime.fusion import OPERATORS, Fusion, fixed, trained, votes
from hwr_runtime.words.spec import FusionSpec, MemberSpec
from hwr_trainer.classifiers.combiners import learn_tables

H = np.array([[0.6, 0.3, 0.1], [0.5, 0.4, 0.1], [0.0, 0.1, 0.9]])


def spec(operator, members=2, layers=None, **fusion):
    return FusionSpec(
        sources={"s": Source(feature=Hu())},
        members=[
            MemberSpec(name=f"m{i}", source="s", layer=layer)
            for i, layer in enumerate(layers or [0] * members)
        ],
        fusion=Fusion(operator, **fusion),
    )


def tables(operator, evidence, truth):
    distances = -np.log(np.array(evidence, float))
    return learn_tables(spec(operator, len(distances)), distances, np.array(truth))


def choosing(*choices, classes=2):
    return [0.01 + 0.98 * np.eye(classes)[own] for own in choices]


def test_votes_are_counted_and_weighed():
    assert votes.majority(H) == approx([2 / 3, 0, 1 / 3], abs=1e-3)
    assert votes.weighted_vote(H, np.array([1, 1, 3])) == approx([0.4, 0, 0.6], abs=1e-3)


def test_the_weighted_average_by_hand():
    weights = np.array([1, 1, 2])
    assert fixed.weighted_average(H, weights) == approx([0.275, 0.225, 0.5])
    assert fixed.weighted_average(np.vstack([[np.nan] * 3, H[1:]]), weights) == approx(
        [0.5 / 3, 0.2, 1.9 / 3]
    )


def test_a_sure_member_overrules_a_more_accurate_one_in_the_average_and_not_in_a_vote():
    pair, weights = H[1:], np.array([0.6, 0.4])
    assert votes.weighted_vote(pair, weights).argmax() == 0
    assert fixed.weighted_average(pair, weights).argmax() == 2


def test_the_surest_member_breaks_a_tie_and_an_abstainer_has_no_vote():
    scores = votes.majority(np.vstack([H[1:], [np.nan] * 3]))
    assert scores.argmax() == 2
    assert scores == approx([0.5, 0, 0.5], abs=1e-3)


def test_naive_bayes_by_hand():
    # Both members are right 6 times in 8, which counts as 8 in 11 over 16 more samples of a class.
    truth = [0, 0, 0, 0, 1, 1, 1, 1]
    learnt = tables(
        "naive-bayes", choosing([0, 0, 0, 0, 0, 0, 1, 1], [0, 0, 0, 1, 0, 1, 1, 1]), truth
    )
    right, wrong = 16 * 8 / 11, 16 * 3 / 11
    odds = np.array([(4 + right) * (1 + wrong), (2 + wrong) * (3 + right)])
    assert trained.naive_bayes(np.array(choosing(0, 1)), learnt) == approx(odds / odds.sum())


def test_naive_bayes_learns_a_members_habitual_mistake():
    truth = np.arange(300) % 3
    learnt = tables("naive-bayes", choosing(np.array([1, 0, 2])[truth], classes=3), truth)
    assert trained.naive_bayes(np.array(choosing(1, classes=3)), learnt).argmax() == 0


# Kuncheva's example: the templates of two classes for three members, and a decision profile.
TEMPLATES = np.array([[[0.6, 0.4], [0.3, 0.7]], [[0.8, 0.2], [0.4, 0.6]], [[0.5, 0.5], [0.1, 0.9]]])
PROFILE = np.array([[0.3, 0.7], [0.6, 0.4], [0.5, 0.5]])


def test_decision_templates_by_hand():
    learnt = tables("decision-templates", TEMPLATES, [0, 1])
    squares = np.array([0.18 + 0.08 + 0, 0 + 0.08 + 0.32])
    assert trained.decision_templates(PROFILE, learnt) == approx(1 / (1 + squares), abs=1e-6)


def test_a_class_with_no_held_out_sample_gets_the_usual_template():
    learnt = tables("decision-templates", [[[0.6, 0.3, 0.1], [0.1, 0.8, 0.1]]], [0, 1])
    assert learnt["templates"][0, 2] == approx([0.15, 0.15, 0.7])


def test_dempster_shafer_gives_kunchevas_result():
    learnt = tables("dempster-shafer", TEMPLATES, [0, 1])
    assert trained.dempster_shafer(PROFILE, learnt) == approx([0.5558, 0.4442], abs=1e-4)


def test_bks_recalls_a_cell_and_falls_back_on_the_weighted_vote():
    learnt = tables("bks", choosing([0, 0, 0, 0], [0, 0, 0, 0]), [1, 1, 1, 0])
    weights = np.array([1.0, 3.0])
    seen, unseen = (
        trained.behaviour_knowledge(np.array(choosing(0, second)), weights, learnt)
        for second in (0, 1)
    )
    assert seen == approx([(1 + 1) / 5, 3 / 5], abs=1e-3)
    assert unseen == approx([0.25, 0.75], abs=1e-3)
    assert len(learnt["cells"]) == 2


@pytest.mark.parametrize("name", [name for name, rule in OPERATORS.items() if rule.compares])
def test_a_rule_that_compares_classes_follows_members_that_agree(name):
    truth = np.arange(30) % 3
    learnt = tables(name, choosing(truth, truth, classes=3), truth)
    for index in range(3):
        d = -np.log(choosing(index, index, classes=3))
        scores = spec(name).fuse(d, np.zeros_like(d), learnt)
        assert scores.argmax() == index
        assert ((scores >= 0) & (scores <= 1)).all()


@pytest.mark.parametrize(("threshold", "expected"), [(0.5, H[0]), (0.7, (H[0] + H[2]) / 2)])
def test_the_next_layer_is_heard_only_below_the_threshold(threshold, expected):
    d = -np.log(H[[0, 2]] + 1e-12)
    cascade = spec("average", layers=[0, 1], cascade=threshold)
    assert cascade.fuse(d, np.zeros_like(d)) == approx(expected, abs=1e-9)
