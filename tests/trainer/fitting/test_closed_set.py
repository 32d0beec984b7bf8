"""Diversity, selection and the statistics of comparing systems."""

import numpy as np
import pytest
from deslib.util import diversity as deslib
from pytest import approx

from hwr_runtime.review.rates import wilson_interval
from hwr_trainer.classifiers.mqdf import Mqdf
from hwr_trainer.evaluation.statistics import mcnemar, read_and_error_rates
from hwr_trainer.fitting.closed_set.assembly import cascade_rates
from hwr_trainer.fitting.closed_set.diversity import MEASURES
from hwr_trainer.fitting.closed_set.selection import select
from hwr_trainer.recipes import RecipeMember
from hwr_trainer.recipes.options import Augmentation, Selection


def hits(*rows):
    return np.array([[char == "1" for char in row] for row in rows])


@pytest.mark.parametrize(
    ("name", "oracle"),
    [
        ("correlation", deslib.correlation_coefficient),
        ("q", deslib.Q_statistic),
        ("disagreement", deslib.disagreement_measure),
    ],
)
def test_diversity_is_deslibs(name, oracle):
    rng = np.random.default_rng(0)
    a = rng.random(200) < 0.7
    b = np.where(rng.random(200) < 0.5, a, rng.random(200) < 0.6)
    assert MEASURES[name](a, b) == approx(oracle(np.ones(200), a.astype(int), b.astype(int)))


@pytest.mark.parametrize("name", MEASURES)
def test_diversity_is_a_number_for_members_that_are_never_wrong(name):
    assert np.isfinite([MEASURES[name](*hits("111", row)) for row in ("111", "101", "000")]).all()


POOL = hits("11111100", "11111110", "00011111", "11111000")
MEMBERS = [
    RecipeMember(name=f"m{i}", source=source, classifier=Mqdf()) for i, source in enumerate("aabb")
]


@pytest.mark.parametrize(
    ("selection", "expected"),
    [
        *((Selection(measure, 2), [1, 2]) for measure in MEASURES),
        (Selection("accuracy", 2), [1, 0]),
        (Selection("source"), [1, 2]),
        (Selection("source", keep=("a",)), [1, 0, 2]),
    ],
)
def test_selection_starts_with_the_best_member(selection, expected):
    assert select(selection, MEMBERS, POOL) == expected


def test_r_and_crr_by_hand():
    scores, right = np.array([0.1, 0.5, 0.6, 0.9]), hits("1011")[0]
    assert cascade_rates(scores, right, 0.42) == approx((1 / 4, 2 / 3))


def test_copies_give_way_in_a_large_set():
    augmentation = Augmentation(copies=4, max_total=1000)
    assert [augmentation.count_among(10, total) for total in (100, 300, 5000)] == [4, 2, 0]


def test_mcnemar_by_hand():
    # They differ 6 times, 5 to 1: twice (1 + 6) / 64.
    assert mcnemar(*hits("11111011", "00000111")) == approx(14 / 64)
    assert mcnemar(*hits("10", "10")) == 1


def test_the_interval_is_newcombes_example():
    assert wilson_interval(81, 263) == approx((0.2553, 0.3662), abs=1e-4)


def test_equal_confidences_are_accepted_together():
    read, error = read_and_error_rates([0.9, 0.5, 0.5, 0.1], [True, True, False, False])
    assert (read.tolist(), error.tolist()) == ([0.25, 0.75, 1], approx([0, 1 / 3, 0.5]))
