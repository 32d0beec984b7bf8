"""Reads and stores a class's real samples, as lossless PNG, so that it can be refitted later."""

import io
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain
from typing import TypeAlias

import numpy as np
from PIL import Image, PngImagePlugin

from hwr_runtime._internal.arrays import Grey, Ink, Tensors
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.cleaning import clean
from hwr_runtime.errors import ImageError
from hwr_runtime.images import load_image
from hwr_trainer.datasets import Sample
from hwr_trainer.datasets.faults import Faults, gathering
from hwr_trainer.datasets.lookalikes import warn_of_shared_images
from hwr_trainer.parallel.workers import in_parallel

Scans: TypeAlias = dict[str, bytes]
"""PNG files by a digest of their pixels, so that a scan given twice is kept once."""

_PREFIX = "scan."
_log = logging.getLogger("hwr")


def collect_scans(
    samples: Sequence[Sample],
    cleaning: int,
    jobs: int,
    faults: Faults | None = None,
    stored: Iterable[tuple[str, str, str]] = (),
) -> dict[str, Scans]:
    """Read the samples and group them by label, without those that `cleaning` finds blank.

    `stored` gives the digest, label and origin of scans that a model has already, so that an image
    under two labels is reported.
    """
    by_label: dict[str, Scans] = defaultdict(dict)
    found = read_scans(samples, cleaning, jobs, faults)
    for sample, scan in found:
        if scan:
            by_label[sample.label].update(scan)
        else:
            _log.warning("%s: image has no ink; left out", sample.name)
    if found:
        uses = ((key, sample.label, sample.name) for sample, scan in found for key in scan)
        warn_of_shared_images(chain(stored, uses))
    return dict(by_label)


def read_scans(
    samples: Sequence[Sample], cleaning: int, jobs: int, faults: Faults | None = None
) -> list[tuple[Sample, Scans]]:
    """Pair each readable sample with its one scan, or with none if it is blank."""
    found, outcomes = [], in_parallel(partial(_read, cleaning), samples, jobs, "Reading")
    with gathering(faults) as faults:
        for outcome, sample in zip(outcomes, samples, strict=True):
            if isinstance(outcome, ImageError):
                faults.add(outcome)
            else:
                found.append((sample, outcome))
    return found


def scan_inks(scans: Scans, cleaning: int) -> dict[str, Ink]:
    """Decode and clean the scans, and return those that have ink, in the order of their keys."""
    inks = {key: clean(load_image(scans[key]), cleaning) for key in sorted(scans)}
    return {key: ink for key, ink in inks.items() if ink is not None}


def notes_of(png: bytes) -> tuple[str, str]:
    """Return digests of a scan's writer and of its script style, each empty if it is unknown."""
    with Image.open(io.BytesIO(png)) as image:
        return image.info.get("Author", ""), image.info.get("Style", "")


def pack_scans(scans: Scans) -> Tensors:
    """Wrap each PNG file as a uint8 tensor, for storing in an object."""
    return {_PREFIX + key: np.frombuffer(png, np.uint8) for key, png in scans.items()}


def unpack_scans(tensors: Tensors) -> Scans:
    """Return the PNG files among an object's tensors, as the inverse of `pack_scans`."""
    return {
        k.removeprefix(_PREFIX): v.tobytes() for k, v in tensors.items() if k.startswith(_PREFIX)
    }


def scan_key(page: Grey) -> str:
    """Return the digest of a page's pixels, by which a scan is known whatever its file is."""
    return digest(repr(page.shape).encode() + page.tobytes())[:24]


def _read(cleaning: int, sample: Sample) -> Scans | ImageError:
    try:
        page = sample.load()
    except ImageError as error:
        return error
    if clean(page, cleaning) is None:
        return {}
    return {scan_key(page): _with_notes(page, sample)}


def _with_notes(page: Grey, sample: Sample) -> bytes:
    """Encode a page as PNG, with digests of its writer and script style as text chunks."""
    notes, file = PngImagePlugin.PngInfo(), io.BytesIO()
    for key, text in (("Author", sample.writer), ("Style", sample.style)):
        if text:  # only whether two are the same matters, so no name is kept
            notes.add_text(key, digest(text.encode(errors="replace"))[:16])
    Image.fromarray(page).save(file, "PNG", compress_level=3, pnginfo=notes)
    return file.getvalue()
