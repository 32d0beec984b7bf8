"""Learns the fuzzy measure of a recipe from held-out scores; see `calibration.measures`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from hwr_runtime._internal.arrays import Array
from hwr_trainer.calibration.measures import measure_of, stored_measure
from hwr_trainer.recipes import Recipe
from hwr_trainer.validation.trials import Trials

_RIVALS = 8  # of each image; the other classes hardly affect the loss
_PRIOR = 30.0  # the pull towards the recipe's densities, in images
_LEAST_WEIGHT = 1e-3  # of each member, so that any that vote have some
_LEAST_LOSS = 0.01


def with_learnt_measure(recipe: Recipe, sets: Sequence[Trials]) -> Recipe:
    """Return the recipe with the densities and interactions that rank the trials best.

    The loss is the mean square root of the sets' log losses, so that easy sets count too. With no
    rivals to rank, the recipe is returned as it is.
    """
    sets = [own for each in sets if len((own := each.closest(recipe, _RIVALS + 1)).truth)]
    if not sets or min(each.classes.shape[1] for each in sets) < 2:
        return recipe
    count, images = len(recipe.members), sum(len(each.truth) for each in sets)
    terms = [_terms(np.exp(-each.distances / recipe.scales[:, None, None])) for each in sets]
    prior = np.zeros(count * count)
    prior[:count] = (recipe.densities + _LEAST_WEIGHT) / (recipe.densities + _LEAST_WEIGHT).sum()

    def loss(values: Array) -> tuple[float, Array]:
        weights, sharpness = values[:-1], np.exp(values[-1])
        total = _PRIOR / images * np.square(weights - prior).sum()
        slope = np.append(2 * _PRIOR / images * (weights - prior), 0)
        for evidence, voting in terms:
            sums, masses = evidence @ weights + 1e-30, voting @ weights + 1e-30
            logits = sharpness * np.log(sums / masses)
            likelihoods = log_softmax(logits, axis=1)
            errors = np.exp(likelihoods) - (np.arange(logits.shape[1]) == 0)
            root = np.sqrt(_LEAST_LOSS - likelihoods[:, 0].mean())
            errors /= 2 * root * len(logits) * len(terms)
            total += root / len(terms)
            slope[:-1] += sharpness * np.tensordot(errors / sums, evidence)
            slope[:-1] -= sharpness * np.tensordot(errors / masses, voting)
            slope[-1] += (errors * logits).sum()
        return total, slope

    bounds = [(_LEAST_WEIGHT, 1.0)] * count + [(0.0, 1.0)] * (len(prior) - count) + [(0.0, 5.0)]
    found = minimize(loss, np.append(prior, 2.0), jac=True, bounds=bounds).x[:-1]
    return _with_weights(recipe, found / found.sum())


def _terms(h: Array) -> tuple[Array, Array]:
    """From evidence (members, images, listed) to the terms (images, listed, members²) of the mean.

    Also returns how far each counts. A pair of which one member abstains counts half.
    """
    first, second = np.tril_indices(len(h), -1)
    voting = 1.0 * ~np.isnan(h)
    shares = (voting[first] + voting[second]) / 2
    pairs = [shares * extreme(h[first], h[second]) for extreme in (np.fmin, np.fmax)]
    evidence, counts = np.nan_to_num(np.vstack([h, *pairs])), np.vstack([voting, shares, shares])
    return np.moveaxis(evidence, 0, -1), np.moveaxis(counts, 0, -1)


def _with_weights(recipe: Recipe, weights: Array) -> Recipe:
    measure = stored_measure(*measure_of(weights), recipe.member_names)
    members = [
        replace(member, density=density, interactions=pairs)
        for member, (density, pairs) in zip(recipe.members, measure, strict=True)
    ]
    return replace(recipe, members=members)
