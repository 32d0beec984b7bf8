import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from hwr_runtime.fusion import OPERATORS, Fusion, dynamic_densities, fixed, fuzzy
from hwr_runtime.fusion.measure import chain_measures, solve_lambda

BY_CLASS = [name for name, operator in OPERATORS.items() if not operator.compares]


def column(*values):
    return np.array(values, float)[:, None]


def apply(name, h, g, alpha=0.3, beta=0.6):
    arguments = {"densities": g, "weights": g[:, 0], "alpha": alpha, "beta": beta}
    arguments["interactions"] = None  # test_interacting.py has some
    return OPERATORS[name].combine(h, *(arguments[key] for key in OPERATORS[name].takes))


@st.composite
def cases(draw):
    shape = (draw(st.integers(1, 7)), 3)
    values = st.one_of(st.sampled_from([0.0, 0.5, 1.0]), st.floats(0, 1))
    return draw(arrays(float, shape, elements=values)), draw(arrays(float, shape, elements=values))


# With λ = 1, the product of (1 + g) must be 2: 1.25 × 1.25 × 1.28 is.
# Sorted, h is 0.9, 0.6, 0.3, and g(A) is 0.25, 0.25 + 0.25 + 0.0625 = 0.5625, and 1.
# With α = 0.5, Eq. 9 gives 0.9, (0.75 + 0.6) / 2 = 0.675, and (0.6 + 0.3) / 2 = 0.45.
H, G = column(0.6, 0.3, 0.9), column(0.25, 0.28, 0.25)
BY_HAND = {
    "sugeno": 0.5625,
    "choquet": 0.3 * 0.25 + 0.3 * 0.5625 + 0.3 * 1,
    "s-and": 0.5625,
    "c-and": 0.225 * 0.25 + 0.225 * 0.5625 + 0.45 * 1,
    "or": 0.4 / 8 * (0.25 + 0.5625 + 0.45) + 0.6 * 0.5625,
    "average": 0.6,
    "weighted-average": (0.25 * 0.6 + 0.28 * 0.3 + 0.25 * 0.9) / 0.78,
    "learnt-choquet": (0.25 * 0.6 + 0.28 * 0.3 + 0.25 * 0.9) / 0.78,
    "sum": 0.6,
    "product": 0.162,
    "weighted-product": (0.6**0.25 * 0.3**0.28 * 0.9**0.25) ** (1 / 0.78),
    "maximum": 0.9,
    "minimum": 0.3,
}


@pytest.mark.parametrize("name", BY_CLASS)
def test_operator_matches_a_hand_calculation(name):
    assert apply(name, H, G, alpha=0.5) == approx([BY_HAND[name]])


def test_s_and_lifts_weak_evidence_towards_the_mean():
    # g(A) is 0.1, 1. Eq. 9 gives 0.8 and (0.5 + 0.2) / 2.
    assert fuzzy.s_and(column(0.8, 0.2), column(0.1, 0.9), 0.5) == approx([0.35])
    assert fuzzy.sugeno(column(0.8, 0.2), column(0.1, 0.9)) == approx([0.2])


@pytest.mark.parametrize(
    ("densities", "expected"),
    [
        ((0.25, 0.25, 0.28), 1),
        ((0.2, 0.3), 0.5 / 0.06),
        ((0.2, 0.3, 0.5), 0),
        ((0.25,) * 4, 0),
        ((1 / 15,) * 4, 15),  # (1 + 1)⁴ = 1 + 15
        ((8 / 15,) * 4, -15 / 16),  # (1 - 1/2)⁴ = 1 - 15/16
        ((1, 0.4, 0.2), -1),
        ((1, 1, 1, 1, 1), -1),
    ],
)
def test_lambda_matches_a_hand_calculation(densities, expected):
    assert solve_lambda(column(*densities)) == approx([expected], abs=1e-9)


@pytest.mark.parametrize("sources", [2, 3, 4, 6])
def test_integrals_match_pyfmtools(sources):
    pyfmtools = pytest.importorskip("pyfmtools", reason="pyfmtools needs a C++ compiler to install")
    rng = np.random.default_rng(sources)
    h, g = rng.random((sources, 20)), rng.uniform(0.05, 1.6 / sources, (sources, 20))
    env = pyfmtools.fm_init(sources)
    for index, (choquet, sugeno) in enumerate(
        zip(fuzzy.choquet(h, g), fuzzy.sugeno(h, g), strict=True)
    ):
        _, measure = pyfmtools.ConstructLambdaMeasure(g[:, index].copy(), env)
        assert choquet == approx(pyfmtools.Choquet(h[:, index].copy(), measure, env), abs=1e-4)
        assert sugeno == approx(pyfmtools.Sugeno(h[:, index].copy(), measure, env), abs=1e-4)


@pytest.mark.parametrize("sources", [2, 3, 5, 12])
@pytest.mark.parametrize("size", [1e-9, 1e-3, 0.3, 0.999])
def test_lambda_makes_the_whole_set_worth_one(sources, size):
    g = size * np.random.default_rng(0).uniform(0.5, 1, (sources, 50))
    lam, whole = solve_lambda(g), 0
    for density in g:
        whole = whole + density + lam * whole * density
    assert whole == approx(np.ones(50), abs=1e-9)


@given(cases())
def test_measures_rise_to_one(case):
    measures = chain_measures(case[1])
    assert (np.diff(measures, axis=0, prepend=0) >= -1e-12).all()
    assert measures[-1] == approx(1)


@pytest.mark.parametrize("name", BY_CLASS)
class TestEveryOperator:
    @given(cases())
    def test_stays_within_the_evidence(self, name, case):
        h, g = case
        lowest = 0 if name in ("or", "product") else h.min(axis=0)
        scores = apply(name, h, g)
        assert ((lowest - 1e-9 <= scores) & (scores <= h.max(axis=0) + 1e-9)).all()

    @given(cases(), st.randoms())
    def test_ignores_the_order_of_sources(self, name, case, random):
        h, g = case
        order = random.sample(range(len(h)), len(h))
        assert apply(name, h[order], g[order]) == approx(apply(name, h, g), abs=1e-9)

    @given(cases())
    def test_scores_each_class_by_itself(self, name, case):
        h, g = case
        assert apply(name, h[:, :1], g[:, :1]) == approx(apply(name, h, g)[:1], abs=1e-9)

    @given(cases())
    def test_never_falls_when_all_evidence_rises(self, name, case):
        h, g = case
        h = h.round(3)  # so that halving makes no new ties
        assert (apply(name, (1 + h) / 2, g) >= apply(name, h, g) - 1e-9).all()

    def test_gives_zero_when_every_source_abstains(self, name):
        assert apply(name, column(np.nan, np.nan), column(0.5, 0.5)) == [0]


@pytest.mark.parametrize("name", ["sugeno", "choquet", "average", "product", "maximum", "minimum"])
@given(case=cases())
def test_score_never_falls_when_one_source_rises(name, case):
    h, g = case
    raised = np.vstack([(1 + h[:1]) / 2, h[1:]])
    assert (apply(name, raised, g) >= apply(name, h, g) - 1e-9).all()


@pytest.mark.parametrize("name", sorted({*BY_CLASS} - {"product", "sum"}))
def test_a_source_that_abstains_changes_nothing(name):
    assert apply(name, np.vstack([[np.nan], H]), np.vstack([[0.7], G])) == approx(apply(name, H, G))


def test_abstaining_is_no_advantage_in_a_product():
    assert fixed.product(column(0.5, np.nan, 0.5)) == approx([0.125])


@pytest.mark.parametrize(
    ("densities", "expected"),
    [
        ((1, 1, 1), 0.9),
        ((0, 0, 0), 0.6),
        ((0, 0.2, 0), 0.3),
        ((1, 0, 0), 0.6),
        ((0.5, 0.5, 0), 0.45),
    ],
)
def test_choquet_with_densities_of_zero_and_one(densities, expected):
    assert fuzzy.choquet(H, column(*densities)) == approx([expected])


def test_dynamic_density_is_one_at_the_typical_distance():
    assert dynamic_densities(column(1, 3, 0), column(1, 1, 1), 0.5) == approx(
        column(1, np.exp(-2), np.exp(-0.5))
    )


def test_static_densities_ignore_the_typical_distance():
    d, dm = -np.log(H), column(9, 9, 9)
    assert Fusion(densities="static")(d, dm, G[:, 0]) == approx([BY_HAND["choquet"]])


def test_one_close_member_does_not_silence_those_that_object():
    score = Fusion(delta=10)(column(1.3, 40, 40), column(1, 1, 1), np.ones(3))
    assert score == approx([np.exp(-1.3) * np.exp(-10 * 0.3**2)])
