"""A study's training and test samples."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_trainer.datasets import Data, Sample, read_samples
from hwr_trainer.datasets.faults import gathering
from hwr_trainer.datasets.lexicon import Word, codes_of
from hwr_trainer.errors import DataError
from hwr_trainer.fitting.enrolment import Enrolment
from hwr_trainer.store.scans import Scans, read_scans
from hwr_trainer.validation.folds import assign_folds

_TEST_FOLDS = 4

_log = logging.getLogger("hwr")


@dataclass(frozen=True)
class Scanned:
    """A sample with its image, read into memory."""

    sample: Sample
    scan: Scans
    """Its one scan, or none if it is blank."""


@dataclass(frozen=True)
class Split:
    """The samples that a study trains on, and those that it tests on."""

    train: Sequence[Scanned]
    test: Sequence[Scanned]

    @classmethod
    def read(
        cls,
        data: Data,
        held_out: Data,
        seed: int,
        jobs: int,
        skip_bad: bool,
        cleaning: int = NEWEST_CLEANING,
    ) -> "Split":
        """Read the samples. Without `held_out`, about a quarter of the writers are the test set.

        A test image that is also a training image is left out.
        """
        with gathering(skip=skip_bad) as faults:
            train, test = (
                read_samples(data, "train", faults),
                read_samples(held_out, "test", faults),
            )
            first, second = (
                [Scanned(*pair) for pair in read_scans(part, cleaning, jobs, faults)]
                for part in (train, test)
            )
        if not test:
            aside = folds_of(first, _TEST_FOLDS, seed) == _TEST_FOLDS - 1
            if not aside.any():  # fewer writers than folds
                aside = folds_of(first, 2, seed) == 1
            first, second = (
                [s for s, a in zip(first, aside, strict=True) if a == side]
                for side in (False, True)
            )
        seen = {key for each in first for key in each.scan}
        fresh = [each for each in second if not seen & each.scan.keys()]
        if len(fresh) < len(second):
            _log.warning(
                "%d test images are training images too; left out", len(second) - len(fresh)
            )
        split = cls([each for each in first if each.scan], fresh)
        if len(split.labels) < 2 or not any(each.scan for each in fresh):
            where = train[0].name if train else "DATA"
            raise DataError(
                f"{where}: a study needs two classes to train on, and other images to test"
            )
        if shared := split.shared_writers:
            _log.warning("%d writers are in both the training and the test data", shared)
        return split

    @property
    def labels(self) -> list[str]:
        return sorted({each.sample.label for each in self.train})

    @property
    def shared_writers(self) -> int:
        """The number of known writers who are in both the training and the test set."""
        first, second = ({each.sample.writer for each in part} for part in (self.train, self.test))
        return len(first & second - {""})

    def entries(self) -> list[Enrolment]:
        """Return the training samples as one enrolment for each class."""
        codes = codes_of(each.sample for each in self.train)
        scans: dict[str, Scans] = {label: {} for label in self.labels}
        for each in self.train:
            scans[each.sample.label] |= each.scan
        return [Enrolment(Word(label, code=codes.get(label)), own) for label, own in scans.items()]

    def of_classes(self, labels: Sequence[str]) -> "Split":
        train, test = (
            [s for s in part if s.sample.label in labels] for part in (self.train, self.test)
        )
        return replace(self, train=train, test=test)

    def summary(self) -> str:
        unknown = sum(not each.sample.writer for each in (*self.train, *self.test))
        writers = f"{self.shared_writers or 'No'} known writers are on both sides"
        return (
            f"{len(self.labels)} classes, {len(self.train)} training and {len(self.test)} test "
            f"images. {writers}" + (f"; {unknown} images have no known writer." if unknown else ".")
        )


def folds_of(scanned: Sequence[Scanned], count: int, seed: int) -> np.ndarray:
    """Return each sample's fold (samples,), keeping a known writer's samples together."""
    truth = np.unique([each.sample.label for each in scanned], return_inverse=True)[1]
    return assign_folds(truth, [each.sample.writer for each in scanned], count, seed)
