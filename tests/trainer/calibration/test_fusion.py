"""Fitting a field's fusion, on made-up opinions whose best fusion is known."""

import numpy as np
import pytest

from hwr_runtime.decision.members import Scores
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_trainer.calibration.fusion import fitted_fuser, with_fuser
from hwr_trainer.calibration.measures import measure_of, weights_of
from hwr_trainer.marking.trials import trial_of

VALUES = np.array(["a", "b", "c", ""], object)
MEMBERS = [FieldMember(name=name, density=1 / 3) for name in ("one", "two", "noise")]


def trials(count=400):
    """Two members see the truth through their own noise, and are calibrated. One guesses."""
    rng, found = np.random.default_rng(0), []
    for truth in rng.integers(3, size=count):
        signal = np.outer([1, 1, 0], np.arange(3) == truth)
        logits = np.column_stack([1.5 * (1.5 * signal + rng.normal(size=(3, 3))), [-12] * 3])
        distances = np.logaddexp.reduce(logits, axis=1, keepdims=True) - logits
        scores = Scores(VALUES, distances, np.full(4, 0.25), misfits=np.zeros(3))
        found.append(trial_of([scores], VALUES[truth].__eq__))
    return found


def test_a_product_of_independent_members_gets_an_exponent_of_one_each():
    fitted = fitted_fuser(
        Fuser.of(FieldFusion("weighted-product"), MEMBERS), trials(3000), pull=0.1
    )
    assert fitted.densities * fitted.fusion.sharpness == pytest.approx([1, 1, 0], abs=0.2)


@pytest.mark.parametrize("operator", ["learnt-choquet", "choquet", "weighted-average"])
def test_a_member_that_guesses_loses_its_weight_and_the_result_can_be_stored(operator):
    fitted = fitted_fuser(Fuser.of(FieldFusion(operator), MEMBERS), trials())
    members, fusion = with_fuser(MEMBERS, fitted)
    stored = Fuser.of(fusion, members)
    assert stored.densities[2] < stored.densities[:2].min() / 2
    assert stored.interactions == pytest.approx(fitted.interactions, abs=1e-4)


def test_a_few_scans_move_the_weights_little():
    fitted = fitted_fuser(Fuser.of(FieldFusion(), MEMBERS), trials(3))
    assert fitted.densities == pytest.approx([1 / 3] * 3, abs=0.1)


def test_a_measure_is_the_weights_of_members_minima_and_maxima():
    densities, interactions = measure_of(weights := np.array([0.2, 0.3, 0.5, 0]))
    assert (densities.tolist(), interactions.tolist()) == ([0.45, 0.55], [[0, 0.5], [0.5, 0]])
    assert weights_of(densities, interactions) == pytest.approx(weights)


def test_the_place_that_holds_the_value_is_the_trial_and_a_value_that_none_holds_is_the_rest():
    street, town = (Scores(VALUES, np.zeros((1, 4)), np.array(x)) for x in np.eye(4)[:2] + 0.1)
    assert trial_of([street, town], "b".__eq__).scores is town
    assert trial_of([street, town], "z".__eq__).right.tolist() == [False, False, False, True]
    assert trial_of([], "b".__eq__) is None
