"""Fits the fusion of a field's members to labelled scans, by maximum likelihood."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from hwr_runtime._internal.arrays import Array
from hwr_runtime.fields.fusing import Fuser
from hwr_runtime.fields.spec import FieldFusion, FieldMember
from hwr_trainer.calibration.measures import measure_of, stored_measure, weights_of
from hwr_trainer.marking.trials import FieldTrial

_MISLABELLED = 0.003  # added to every right value's probability, so that a wrong label costs little
_LEAST_WEIGHT = 0.05  # of each member, so that none is silenced by a few hundred scans
_PULL_ON_WEIGHTS, _PULL_ON_LOGS = 20.0, 2.0  # towards the fusion that the field has, in images


class Likelihood:
    """Fuses many trials at once, since every rule scores each value by itself."""

    def __init__(self, trials: Sequence[FieldTrial]) -> None:
        self._counts = np.array([len(each.right) for each in trials])
        self._starts = self._counts.cumsum() - self._counts
        self._distances = np.hstack([each.scores.distances for each in trials])
        misfits = np.array([each.scores.misfits for each in trials])
        self._misfits = misfits.repeat(self._counts, axis=0).T
        self._right = np.concatenate([each.right for each in trials])
        self._ignored = (self._counts.cumsum() - 1)[[not each.has_rest for each in trials]]

    def losses(self, fuser: Fuser) -> Array:
        """Return each trial's negative log probability of being right."""
        logits = fuser.logits(self._distances, self._misfits)
        logits[self._ignored] = -1e6
        logits -= np.logaddexp.reduceat(logits, self._starts).repeat(self._counts)
        return -np.log(np.add.reduceat(np.exp(logits) * self._right, self._starts) + _MISLABELLED)


def fitted_fuser(prior: Fuser, trials: Sequence[FieldTrial], pull: float = 1.0) -> Fuser:
    """Return the weights, scale and sharpness that explain the trials best, near the prior's."""
    likelihood, rule, count = Likelihood(trials), prior.fusion.rule.rule, len(prior.densities)
    learns_pairs = "interactions" in rule.takes
    weights = weights_of(prior.densities, prior.interactions) if learns_pairs else prior.densities
    # A λ-measure's densities need not sum to 1, and their sum says how far it demands agreement.
    is_mean = "densities" not in rule.takes
    logs = np.log([prior.fusion.scale, prior.fusion.sharpness, max(prior.fusion.delta, 1e-3)])
    start = np.append(weights / (weights.sum() if is_mean else 1), logs)
    pulls = pull * np.append(np.full(len(weights), _PULL_ON_WEIGHTS), [_PULL_ON_LOGS] * len(logs))

    def fuser_of(values: Array) -> Fuser:
        own, (scale, sharpness, delta) = values[:-3], np.exp(values[-3:]).tolist()
        own = own / own.sum() if is_mean else own
        measure = measure_of(own) if learns_pairs else (own, 0 * prior.interactions)
        return Fuser(replace(prior.fusion, scale=scale, sharpness=sharpness, delta=delta), *measure)

    def loss(values: Array) -> float:
        return float(likelihood.losses(fuser_of(values)).sum() + pulls @ (values - start) ** 2)

    bounds = [(_LEAST_WEIGHT, 0.99)] * count + [(0, 1)] * (len(weights) - count)
    bounds += [(-2, 4), (-2, 2), (-7, 3)]
    return fuser_of(minimize(loss, start.clip(*np.transpose(bounds)), bounds=bounds, tol=1e-7).x)


def with_fuser(
    members: Sequence[FieldMember], fuser: Fuser
) -> tuple[tuple[FieldMember, ...], FieldFusion]:
    """Return a field's `members` and `fusion` as they are stored, with a fuser's values."""
    measure = stored_measure(fuser.densities, fuser.interactions, [x.name for x in members])
    weighted = tuple(
        replace(member, density=density, interactions=pairs)
        for member, (density, pairs) in zip(members, measure, strict=True)
    )
    own = fuser.fusion
    scale, sharpness, delta = (float(f"{x:.3g}") for x in (own.scale, own.sharpness, own.delta))
    return weighted, replace(own, scale=scale, sharpness=sharpness, delta=delta)
