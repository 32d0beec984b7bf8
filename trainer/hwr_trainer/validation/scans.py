"""Runs trials of a fitted model, on new scans or on the samples that it stores."""

from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.words.scoring import Scorer
from hwr_trainer.extraction import Features, extract_scans
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import unpack_scans
from hwr_trainer.validation.trials import Trials


def run_trials(scorer: Scorer, features: Features, truth: Array) -> Trials:
    """Measure one or more images as a device would. truth: (images,) class indices, or UNKNOWN."""
    by_image = [
        dict(zip(features, own, strict=True)) for own in zip(*features.values(), strict=True)
    ]
    found = scorer.measure(by_image)
    return Trials(
        truth,
        np.zeros_like(truth),
        np.array(found.shortlists),
        np.stack(found.distances, axis=1),
        scorer.model.tensors.dm,
        np.array(found.illegibility) if scorer.spec.confidence.spoilt else None,
    )


def out_of_fold(
    folder: ModelFolder, model: Model, scorer: Scorer, chosen: Sequence[int], limit: int, jobs: int
) -> Trials:
    """Run trials on about `limit` stored samples, spread evenly over the `chosen` classes.

    An open recipe needs no further fitting for this. The models of other classes never saw a
    sample, and enrolment has stored the held-out distance to its own class.
    """
    chosen = seeded(model.seed, "trials").permutation(chosen)[:limit].tolist()
    scans, truth, held_out = [], [], []
    for index in chosen:
        stored = folder.read_scans(model.classes[index])
        own = sorted(unpack_scans(stored).items())[: limit // len(chosen)]
        scans += [png for _, png in own]
        truth += [index] * len(own)
        held_out.append(stored["held_out"][: len(own)])
    trials = run_trials(scorer, extract_scans(folder, model.recipe, scans, jobs), np.array(truth))
    images, places = np.nonzero(trials.right)
    trials.distances[:, images, places] = np.concatenate(held_out)[images].T
    return trials
