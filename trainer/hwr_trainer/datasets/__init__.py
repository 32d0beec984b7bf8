"""Reads labelled images from a manifest, a folder of class folders, AHCD, IFN/ENIT or a queue."""

import logging
import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from hwr_runtime.errors import ImageError
from hwr_runtime.images import scans_of
from hwr_runtime.review.queue import is_queue
from hwr_trainer.datasets.faults import Faults, gathering
from hwr_trainer.datasets.formats.ahcd import Split, is_ahcd, read_ahcd
from hwr_trainer.datasets.formats.folders import read_folders
from hwr_trainer.datasets.formats.ifnenit import is_ifnenit, read_ifnenit
from hwr_trainer.datasets.formats.manifest import read_manifest
from hwr_trainer.datasets.formats.queues import read_queue
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.errors import DataError

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = PathLike | Iterable[PathLike | Sample]

_log = logging.getLogger("hwr")


def read_samples(
    data: Data, split: Split = "train", faults: Faults | None = None, content: str = "word"
) -> list[Sample]:
    """List the samples of one or more data sets, without decoding their images.

    `split` chooses the part of a data set that holds both (AHCD). Unusable rows are added to
    `faults` if it is given, and otherwise raised together as one DataError. `content` chooses a
    review queue's words, or its lines of "text", or each "number".
    """
    samples: list[Sample] = []
    with gathering(faults) as faults:
        for item in [data] if isinstance(data, str | os.PathLike) else data:
            samples += (
                [item]
                if isinstance(item, Sample)
                else _read_path(Path(item), split, faults, content)
            )
    samples = [page for sample in samples for page in _pages(sample)]
    forms = Counter(label for label, _ in {(sample.label, sample._joins) for sample in samples})
    if merged := sorted(label for label, count in forms.items() if count > 1):
        _log.warning(
            "labels that differ only by tatweel are one class; to keep a letter's forms apart, "
            "give them distinct labels: %s",
            ", ".join(merged),
        )
    return samples


def _read_path(path: Path, split: Split, faults: Faults, content: str) -> list[Sample]:
    if is_queue(path):
        if not (samples := read_queue(path, content, faults)):
            raise DataError(f"{path}: has no decided image of the kind {content}")
        return samples
    if is_ahcd(path):
        return read_ahcd(path, split)
    if is_ifnenit(path):
        return read_ifnenit(path, faults)
    known = len(faults.lines)
    samples = read_folders(path, faults) if path.is_dir() else read_manifest(path, faults)
    if not samples and len(faults.lines) == known:
        raise DataError(f"{path}: lists no images")
    return samples


def _pages(sample: Sample) -> list[Sample]:
    """Split a multi-page file into one sample for each page."""
    with suppress(ImageError):  # an unreadable image is reported later, when it is decoded
        if sample.page is None and (count := len(scans_of(sample.image))) > 1:
            _log.warning("%s: has %d pages; each is a sample", sample.name, count)
            return [replace(sample, page=number) for number in range(1, count + 1)]
    return [sample]
