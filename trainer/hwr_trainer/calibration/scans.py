"""Selects, of a user's labelled scans, those that a model can honestly be calibrated on."""

import logging
from collections import Counter
from collections.abc import Mapping

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.calibration.aim import trials_needed
from hwr_trainer.calibration.fitting import MIN_TRIALS
from hwr_trainer.errors import DataError
from hwr_trainer.extraction import scans_seen
from hwr_trainer.store.model import Model, ModelFolder
from hwr_trainer.store.scans import Scans, unpack_scans
from hwr_trainer.validation.trials import UNKNOWN

_log = logging.getLogger("hwr")


def scans_in_lexicon(folder: ModelFolder, model: Model) -> set[str]:
    """Return the digests of the classes' samples, and of what the word network was adapted on."""
    samples = (unpack_scans(folder.read_scans(entry)) for entry in model.classes)
    return scans_seen(folder, model.recipe).union(*samples)


def unseen_scans(
    folder: ModelFolder, model: Model, by_label: Mapping[str, Scans], max_error: float
) -> tuple[list[bytes], Array]:
    """Return the scans that neither the model nor its network was trained on, and their classes.

    Raises DataError if they are too few.
    """
    seen = scans_in_lexicon(folder, model)
    indices = {entry.label: index for index, entry in enumerate(model.classes)}
    unseen = [
        (png, indices.get(label, UNKNOWN))
        for label in sorted(by_label)
        for key, png in sorted(by_label[label].items())
        if key not in seen
    ]
    if used := sum(map(len, by_label.values())) - len(unseen):
        _log.warning("%d scans were used in training, and would flatter it; left out", used)
    truth = np.array([index for _, index in unseen])
    kinds = Counter(model.classes[index].enrolled for index in truth if index != UNKNOWN)
    if max(kinds.values(), default=0) < MIN_TRIALS:
        raise DataError(
            f"{folder.path}: {kinds.total()} new scans of its words are too few to calibrate on; "
            f"an error rate of {100 * max_error:g} % takes {trials_needed(max_error)} for each "
            "kind of class"
        )
    if others := sorted(by_label.keys() - indices.keys()):
        some = ", ".join(map(repr, others[:5]))
        _log.info("%d labels count as words outside the lexicon, such as %s", len(others), some)
    return [png for png, _ in unseen], truth
