"""A class's real samples as the model keeps them: lossless PNG, so that it can be refitted."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from hwr_runtime.arrays import Ink, Tensors
from hwr_runtime.bundle import digest
from hwr_runtime.errors import ImageError
from hwr_runtime.images import encode_png, load_image
from hwr_runtime.preprocess.cleaning import clean
from hwr_trainer.datasets import Sample
from hwr_trainer.errors import DataError
from hwr_trainer.workers import in_parallel

Scans: TypeAlias = dict[str, bytes]
"""PNG files by a digest of their pixels, so that a scan given twice is kept once."""

_PREFIX = "scan."
_log = logging.getLogger("hwr")


def collect_scans(samples: Sequence[Sample], jobs: int, skip_bad: bool) -> dict[str, Scans]:
    """Read every sample, by label. Unless `skip_bad`, raises one DataError for all unreadable."""
    by_label: dict[str, Scans] = defaultdict(dict)
    faults = []
    for outcome, sample in zip(in_parallel(_read, samples, jobs, "Reading"), samples, strict=True):
        if isinstance(outcome, ImageError):
            faults.append(str(outcome))
        elif outcome is None:
            _log.warning("%s: image has no ink; left out", sample.name)
        else:
            by_label[sample.label].update(outcome)
    if faults and not skip_bad:
        raise DataError("\n".join(faults))
    for fault in faults:
        _log.warning("%s; left out", fault)
    return dict(by_label)


def scan_inks(scans: Scans) -> dict[str, Ink]:
    """Cleaned, in the order of their digests."""
    inks = {key: clean(load_image(scans[key])) for key in sorted(scans)}
    return {key: ink for key, ink in inks.items() if ink is not None}


def pack_scans(scans: Scans) -> Tensors:
    return {_PREFIX + key: np.frombuffer(png, np.uint8) for key, png in scans.items()}


def unpack_scans(tensors: Tensors) -> Scans:
    return {
        k.removeprefix(_PREFIX): v.tobytes() for k, v in tensors.items() if k.startswith(_PREFIX)
    }


def _read(sample: Sample) -> Scans | ImageError | None:
    try:
        page = sample.load()
    except ImageError as error:
        return error
    if clean(page) is None:
        return None
    return {digest(repr(page.shape).encode() + page.tobytes())[:24]: encode_png(page)}
