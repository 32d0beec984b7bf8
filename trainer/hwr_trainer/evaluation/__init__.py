"""Measures an exported bundle on labelled images, through the runtime that devices use."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hwr_runtime import ImageError, Recognizer, Result
from hwr_runtime.bundle import open_bundle
from hwr_trainer.datasets import Data, PathLike, Sample, read_samples
from hwr_trainer.datasets.lexicon import under_labels
from hwr_trainer.errors import DataError
from hwr_trainer.workers import with_progress

_TOP = 5
_BINS = 10


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Shares run from 0 to 1, and a share of nothing is None."""

    samples: int
    """Images whose label is in the lexicon. A blank or unreadable one counts as a miss."""
    top: dict[int, float]
    """For N from 1 to 5, the share of them with the right label among the first N candidates."""
    accepted: float | None
    """The share of them that were accepted."""
    accepted_wrong: float | None
    """The share of those that were wrong."""
    unknown: int
    """Images whose label is not in the lexicon."""
    unknown_rejected: float | None
    calibration_error: float
    """The mean gap between confidence and accuracy over all images, in ten bins (ECE)."""
    confusions: tuple[tuple[str, str | None, int], ...]
    """The right label, the answer and a count, most frequent first."""
    errors: tuple[str, ...]
    """One line for each unreadable image."""


def evaluate(bundle: PathLike, data: Data) -> Evaluation:
    with open_bundle(Path(bundle)) as opened:
        samples = under_labels(read_samples(data, "test"), opened.manifest.classes)
    if not samples:
        raise DataError(f"{bundle}: there is no image to evaluate it on")
    recognizer = Recognizer.load(bundle)
    lexicon = set(recognizer.labels)
    answers = [
        (s.label, _read(recognizer, s)) for s in with_progress(samples, len(samples), "Reading")
    ]
    known = [(label, result) for label, result in answers if label in lexicon]
    rejections = [not result.accepted for label, result in answers if label not in lexicon]
    hits = {
        n: sum(any(c.label == label for c in result.candidates[:n]) for label, result in known)
        for n in range(1, _TOP + 1)
    }
    misses = Counter(
        (label, result.label)
        for label, result in known
        if result.label != label and not result.error
    )
    accepted_wrong = [result.label != label for label, result in known if result.accepted]
    return Evaluation(
        samples=len(known),
        top={n: count / len(known) for n, count in hits.items() if known},
        accepted=_share([result.accepted for _, result in known]),
        accepted_wrong=_share(accepted_wrong),
        unknown=len(rejections),
        unknown_rejected=_share(rejections),
        calibration_error=calibration_error(
            [result.confidence for _, result in answers],
            [result.label == label for label, result in answers],
        ),
        confusions=tuple((*pair, count) for pair, count in misses.most_common()),
        errors=tuple(result.error for _, result in answers if result.error),
    )


def calibration_error(confidences: Sequence[float], right: Sequence[bool]) -> float:
    bins = np.minimum(np.multiply(confidences, _BINS).astype(int), _BINS - 1)
    return float(np.abs(np.bincount(bins, np.subtract(confidences, right))).sum() / len(right))


def _read(recognizer: Recognizer, sample: Sample) -> Result:
    try:
        return recognizer.recognize(sample.load(), top=_TOP)
    except ImageError as error:
        return Result(error=str(error))


def _share(flags: Sequence[bool]) -> float | None:
    return sum(flags) / len(flags) if flags else None
