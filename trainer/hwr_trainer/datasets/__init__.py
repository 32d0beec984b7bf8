"""Labelled images, from any of the forms that DATA takes."""

import logging
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from hwr_trainer.datasets.ahcd import Split, is_ahcd, read_ahcd
from hwr_trainer.datasets.folders import read_folders
from hwr_trainer.datasets.ifnenit import is_ifnenit, read_ifnenit
from hwr_trainer.datasets.manifest import read_manifest
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.errors import DataError

PathLike: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = PathLike | Iterable[PathLike | Sample]


def read_samples(data: Data, split: Split = "train") -> list[Sample]:
    """List the samples without reading their images. `split` is for data that holds both."""
    samples: list[Sample] = []
    for item in [data] if isinstance(data, str | os.PathLike) else data:
        samples += [item] if isinstance(item, Sample) else _read_path(Path(item), split)
    forms = Counter(label for label, _ in {(sample.label, sample.joins) for sample in samples})
    if merged := sorted(label for label, count in forms.items() if count > 1):
        logging.getLogger("hwr").warning(
            "labels that differ only by tatweel are one class; to keep a letter's forms apart, "
            "name them otherwise: %s",
            ", ".join(merged),
        )
    return samples


def _read_path(path: Path, split: Split) -> list[Sample]:
    if is_ahcd(path):
        return read_ahcd(path, split)
    if is_ifnenit(path):
        return read_ifnenit(path)
    samples = read_folders(path) if path.is_dir() else read_manifest(path)
    if not samples:
        raise DataError(f"{path}: lists no images")
    return samples
