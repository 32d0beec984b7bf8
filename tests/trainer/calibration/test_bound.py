from contextlib import suppress

import numpy as np
import pytest

from hwr_trainer import DataError
from hwr_trainer.calibration.aim import Aim
from hwr_trainer.calibration.bound import bounding_threshold
from hwr_trainer.calibration.fitting import choose_threshold

AIM = Aim(max_error=0.01, assurance=0.95)


def test_six_thresholds_take_477_answers_without_an_error():
    assert 0.99**477 < 0.05 / 6 < 0.99**476
    assert bounding_threshold(np.ones(477), np.ones(477, bool), AIM, "m") == pytest.approx(0.84)
    with pytest.raises(DataError, match=r"m: .* 0 wrong of 476 accepted"):
        bounding_threshold(np.ones(476), np.ones(476, bool), AIM, "m")


@pytest.mark.parametrize("right", [[], [False] * 600])
def test_nothing_is_shown_by_no_answers_or_wrong_ones(right):
    with pytest.raises(DataError, match="best bound is 100 %"):
        bounding_threshold(np.ones(len(right)), np.array(right, bool), AIM, "m")


def test_the_bound_holds_where_the_estimate_often_fails():
    # Confidence is uniform from 0.9 to 1, and errors are 0.6 of its shortfall. So a threshold t
    # lets through a rate of 0.3 (1 - t), which is over 1 % below 0.9667.
    rng, bounds, estimates = np.random.default_rng(0), [], []
    for _ in range(200):
        confidence = rng.uniform(0.9, 1, 12_000)
        right = rng.random(len(confidence)) > 0.6 * (1 - confidence)
        estimates.append(choose_threshold(confidence, right, np.ones(len(right)), AIM.max_error))
        with suppress(DataError):
            bounds.append(bounding_threshold(confidence, right, AIM, "m"))
    assert len(bounds) > 100
    assert np.sum(np.less(bounds, 1 - 0.01 / 0.3)) <= 0.05 * 200
    assert np.mean(np.less(estimates, 1 - 0.01 / 0.3)) > 0.25


@pytest.mark.parametrize("given", [{"assurance": 95}, {"unknown_share": 1}, {"max_error": 0}])
def test_a_value_out_of_range_is_named(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        Aim(**given)
