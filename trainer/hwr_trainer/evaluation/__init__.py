"""Measures an exported bundle on labelled images, through the runtime that devices use."""

from collections import Counter
from dataclasses import dataclass

from hwr_runtime import ImageError, Recognizer
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.errors import DataError
from hwr_trainer.workers import with_progress

_TOP = 5


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """Shares run from 0 to 1."""

    samples: int
    """Images whose label is in the lexicon. A blank or unreadable one counts as a miss."""
    top: dict[int, float]
    """For N from 1 to 5, the share of them with the right label among the first N candidates."""
    unknown: int
    """Images whose label is not in the lexicon. They are not part of `top`."""
    confusions: tuple[tuple[str, str | None, int], ...]
    """The right label, the answer and a count, most frequent first."""
    errors: tuple[str, ...]
    """One line for each unreadable image."""


def evaluate(bundle: PathLike, data: Data) -> Evaluation:
    recognizer = Recognizer.load(bundle)
    samples = read_samples(data, "test")
    lexicon = set(recognizer.labels)
    known = [sample for sample in samples if sample.label in lexicon]
    if not known:
        raise DataError(f"{bundle}: none of the data's labels is in this bundle's lexicon")
    ranks, errors = [], []
    confusions: Counter[tuple[str, str | None]] = Counter()
    for sample in with_progress(known, len(known), "Reading"):
        try:
            result = recognizer.recognize(sample.load(), top=_TOP)
        except ImageError as error:
            errors.append(str(error))
            continue
        labels = [candidate.label for candidate in result.candidates]
        if sample.label in labels:
            ranks.append(labels.index(sample.label) + 1)
        if result.label != sample.label:
            confusions[sample.label, result.label] += 1
    return Evaluation(
        samples=len(known),
        top={n: sum(rank <= n for rank in ranks) / len(known) for n in range(1, _TOP + 1)},
        unknown=len(samples) - len(known),
        confusions=tuple((*pair, count) for pair, count in confusions.most_common()),
        errors=tuple(errors),
    )
