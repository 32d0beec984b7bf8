from itertools import combinations

import numpy as np
import pytest
from pytest import approx

from hwr_runtime._internal.schema import SchemaError, parse
from hwr_runtime.fusion.interacting import is_monotone, learnt_choquet
from hwr_runtime.words.spec import FusionSpec

EVEN, H = np.array([0.5, 0.5]), np.array([[0.2, 0.9], [0.6, 0.1]])


def pair(value):
    return np.array([[0, value], [value, 0]])


def random_measure(count, rng):
    upper = np.triu(rng.uniform(-1, 1, (count, count)), 1)
    importances = np.abs(upper + upper.T).sum(axis=1) / 2 + rng.random(count)
    return importances / importances.sum(), (upper + upper.T) / importances.sum()


@pytest.mark.parametrize(
    ("value", "expected"), [(1, [0.2, 0.1]), (-1, [0.6, 0.9]), (0, [0.4, 0.5])]
)
def test_complementary_members_give_their_minimum_and_redundant_ones_their_maximum(value, expected):
    assert learnt_choquet(H, EVEN, pair(value)) == approx(expected)


@pytest.mark.parametrize("count", [2, 3, 6])
def test_it_is_the_choquet_integral_of_the_measure_that_the_interactions_define(count):
    rng = np.random.default_rng(count)
    (importances, interactions), h = random_measure(count, rng), rng.random((count, 10))
    alone = importances - interactions.sum(axis=1) / 2

    def worth(members):
        return alone[members].sum() + sum(interactions[each] for each in combinations(members, 2))

    for column, found in zip(h.T, learnt_choquet(h, importances, interactions), strict=True):
        order = column.argsort()
        steps = np.diff(column[order], prepend=0)
        assert found == approx(sum(step * worth(order[i:]) for i, step in enumerate(steps)))


@pytest.mark.parametrize("seed", range(5))
def test_more_evidence_never_lowers_it_whoever_abstains(seed):
    rng = np.random.default_rng(seed)
    measure, h = random_measure(5, rng), rng.random((5, 300))
    h[rng.random(h.shape) < 0.3] = np.nan
    raised = np.vstack([(1 + h[:1]) / 2, h[1:]])
    assert is_monotone(*measure)
    assert (learnt_choquet(raised, *measure) >= learnt_choquet(h, *measure) - 1e-12).all()


def test_a_member_that_abstains_takes_its_interactions_with_it():
    assert learnt_choquet(np.array([[0.3], [np.nan]]), EVEN, pair(1)) == approx([0.3])


def spec(fusion=None, **second):
    members = [{"name": "a", "density": 0.5}, {"name": "b", "density": 0.5, **second}]
    table = {"sources": {"s": {"feature": "hu"}}, "members": [x | {"source": "s"} for x in members]}
    return parse(FusionSpec, table | {"fusion": {"operator": "learnt-choquet", **(fusion or {})}})


@pytest.mark.parametrize(
    ("interactions", "message"),
    [({"a": 1.01}, "at most twice its density"), ({"b": 0.1}, "interactions must be one of a,")],
)
def test_a_measure_that_is_not_one_is_refused(interactions, message):
    with pytest.raises(SchemaError, match=message):
        spec(interactions=interactions)


@pytest.mark.parametrize(("rival", "expected"), [(0.4, [0.9, 0.4]), (0.6, [0.5, 0.8])])
def test_a_costly_member_counts_only_if_the_cheap_ones_lead_is_short(rival, expected):
    fused = spec({"sure_lead": float(np.log(2))}, layer=1)
    distances = -np.log([[0.9, rival], [0.1, 1]])
    assert fused.fuse(distances, np.zeros((2, 2))) == approx(expected)
