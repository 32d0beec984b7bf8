"""Divides samples into folds for cross-validation, keeping each writer in one fold."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.parallel.workers import seeded


def assign_folds(truth: Array, writers: Sequence[str], count: int, seed: int) -> Array:
    """Return each sample's fold, (samples,) from 0 to `count` - 1.

    Samples are grouped by writer, and one with no writer is a group by itself. Groups are placed
    largest first, each in the fold that has the fewest samples of its classes so far. With fewer
    writers than folds, some folds stay empty.

    scikit-learn's StratifiedGroupKFold will not do: it refuses a set whose classes all have fewer
    samples than there are folds, which is usual here.
    """
    if len(set(writers)) == 1:  # one writer cannot be kept apart from any other
        writers = [""] * len(writers)
    groups: dict[str | int, list[int]] = {}
    for index in seeded(seed, "folds").permutation(len(truth)).tolist():
        groups.setdefault(writers[index] or index, []).append(index)
    held, folds = np.zeros((count, truth.max(initial=0) + 1)), np.zeros(len(truth), int)
    sizes = np.zeros(count)
    for members in sorted(groups.values(), key=len, reverse=True):
        own = Counter(truth[members].tolist())
        classes, amounts = list(own), list(own.values())
        fold = np.lexsort((sizes, held[:, classes] @ amounts))[0]
        held[fold, classes] += amounts
        sizes[fold] += len(members)
        folds[members] = fold
    return folds
