"""Chooses a threshold whose error rate is a bound at a stated confidence.

The weights are fitted on a part of the scans. On the others, a few thresholds that were fixed
beforehand each get Clopper and Pearson's bound, with Bonferroni's correction for their number.
"""

import logging

import numpy as np
from scipy.special import betainccinv

from hwr_runtime._internal.arrays import Array
from hwr_trainer.calibration.aim import LOWEST_THRESHOLD, Aim, trials_needed
from hwr_trainer.errors import DataError
from hwr_trainer.parallel.workers import seeded

_FITTING_SHARE = 0.25
_SHORTFALLS = (0.5, 1, 2, 4, 8, 16)  # of each threshold from 1, in multiples of the error rate

_log = logging.getLogger("hwr")


def for_fitting(count: int) -> Array:
    """Return the mask (count,) of the scans that the weights are fitted on."""
    return seeded("bound", count).permutation(count) < _FITTING_SHARE * count


def bounding_threshold(confidence: Array, right: Array, aim: Aim, name: str) -> float:
    """Return the lowest threshold at which the error rate is shown to be within the aim's.

    The arrays are (answers,), of scans that the weights were not fitted on. `name` is for messages.
    Raises DataError if there is no such threshold.
    """
    assert aim.assurance is not None
    thresholds = np.unique([max(1 - x * aim.max_error, LOWEST_THRESHOLD) for x in _SHORTFALLS])
    is_accepted = confidence >= thresholds[:, None]
    accepted, wrong = is_accepted.sum(axis=1), (is_accepted & ~right).sum(axis=1)
    significance = (1 - aim.assurance) / len(thresholds)  # of each threshold's test
    bounds = np.nan_to_num(betainccinv(wrong + 1, accepted - wrong, significance), nan=1)
    at = f"at {100 * aim.assurance:g} % confidence"
    if not len(passing := np.flatnonzero(bounds <= aim.max_error)):
        best = bounds.argmin()
        needed = trials_needed(aim.max_error, significance)
        raise DataError(
            f"{name}: these scans cannot show an error rate of {100 * aim.max_error:g} % {at}: the "
            f"best bound is {100 * bounds[best]:.3g} %, from {wrong[best]} wrong of "
            f"{accepted[best]} accepted in the three quarters that were set aside. With none "
            f"wrong it takes {needed} accepted there. Nothing was changed"
        )
    place = passing[0]
    _log.info(
        "%s: threshold %g accepts %d of the %d answers that were set aside, with %d wrong; %s, at "
        "most %.2g %% of accepted answers are wrong",
        *(name, thresholds[place], accepted[place], len(right), wrong[place], at),
        100 * bounds[place],
    )
    return float(thresholds[place])
