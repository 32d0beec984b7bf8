"""A class's real samples as the model keeps them: lossless PNG, so that it can be refitted."""

import io
import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from PIL import Image, PngImagePlugin

from hwr_runtime.arrays import Grey, Ink, Tensors
from hwr_runtime.bundle import digest
from hwr_runtime.errors import ImageError
from hwr_runtime.images import load_image
from hwr_runtime.preprocess.cleaning import clean
from hwr_trainer.datasets import Sample
from hwr_trainer.errors import DataError
from hwr_trainer.workers import in_parallel

Scans: TypeAlias = dict[str, bytes]
"""PNG files by a digest of their pixels, so that a scan given twice is kept once."""

_PREFIX = "scan."
_log = logging.getLogger("hwr")


def collect_scans(samples: Sequence[Sample], jobs: int, skip_bad: bool) -> dict[str, Scans]:
    """The samples that have ink, by label."""
    by_label: dict[str, Scans] = defaultdict(dict)
    for sample, scan in read_scans(samples, jobs, skip_bad):
        if scan:
            by_label[sample.label].update(scan)
        else:
            _log.warning("%s: image has no ink; left out", sample.name)
    return dict(by_label)


def read_scans(samples: Sequence[Sample], jobs: int, skip_bad: bool) -> list[tuple[Sample, Scans]]:
    """Each sample with its one scan, or none if it is blank.

    Unless `skip_bad`, raises one DataError for all that are unreadable.
    """
    found, faults = [], []
    for outcome, sample in zip(in_parallel(_read, samples, jobs, "Reading"), samples, strict=True):
        if isinstance(outcome, ImageError):
            faults.append(str(outcome))
        else:
            found.append((sample, outcome))
    if faults and not skip_bad:
        raise DataError("\n".join(faults))
    for fault in faults:
        _log.warning("%s; left out", fault)
    return found


def scan_inks(scans: Scans) -> dict[str, Ink]:
    """Cleaned, in the order of their digests."""
    inks = {key: clean(load_image(scans[key])) for key in sorted(scans)}
    return {key: ink for key, ink in inks.items() if ink is not None}


def notes_of(png: bytes) -> tuple[str, str]:
    """Tokens for a scan's writer and its script style, each empty if it is not known."""
    with Image.open(io.BytesIO(png)) as image:
        return image.info.get("Author", ""), image.info.get("Style", "")


def pack_scans(scans: Scans) -> Tensors:
    return {_PREFIX + key: np.frombuffer(png, np.uint8) for key, png in scans.items()}


def unpack_scans(tensors: Tensors) -> Scans:
    return {
        k.removeprefix(_PREFIX): v.tobytes() for k, v in tensors.items() if k.startswith(_PREFIX)
    }


def _read(sample: Sample) -> Scans | ImageError:
    try:
        page = sample.load()
    except ImageError as error:
        return error
    if clean(page) is None:
        return {}
    return {digest(repr(page.shape).encode() + page.tobytes())[:24]: _with_notes(page, sample)}


def _with_notes(page: Grey, sample: Sample) -> bytes:
    notes, file = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, text in (("Author", sample.writer), ("Style", sample.style)):
        if text:  # only whether two are the same matters, so no name is kept
            notes.add_text(key, digest(text.encode(errors="replace"))[:16])
    Image.fromarray(page).save(file, "PNG", compress_level=3, pnginfo=notes)
    return file.getvalue()
