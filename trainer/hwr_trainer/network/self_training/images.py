"""Gathers the images of self-training: a site's own, and labelled ones to check it on."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from hwr_runtime._internal.arrays import Grey, Ink
from hwr_runtime.errors import ImageError
from hwr_runtime.images import load_image, scans_of
from hwr_runtime.images.folders import find_images
from hwr_runtime.review.queue import Queue, is_queue
from hwr_trainer.datasets import Data, PathLike, read_samples
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.formats.queues import CONTENTS
from hwr_trainer.network.lines.examples import LineDrawer
from hwr_trainer.network.lines.plan import Mix
from hwr_trainer.network.self_training.guessing import Content, ink_of
from hwr_trainer.network.words import plan
from hwr_trainer.network.words.examples import WordDrawer
from hwr_trainer.parallel.workers import seeded
from hwr_trainer.store.scans import scan_key

_MOST = 20_000  # images; a run shows fewer than this
_SYNTHETIC = 200

_log = logging.getLogger("hwr")


def unlabelled_pages(
    folders: Sequence[PathLike], content: Content, faults: Faults
) -> dict[str, Grey]:
    """Return every page in the folders or queues once, by the digest of its pixels."""
    pages: dict[str, Grey] = {}
    for page in (page for folder in folders for page in _pages_in(Path(folder), content, faults)):
        if len(pages) == _MOST:
            _log.warning("only the first %d unlabelled images are used", _MOST)
            break
        pages[scan_key(page)] = page
    return pages


def labelled_inks(data: Data, content: Content, faults: Faults) -> dict[str, tuple[Ink, str]]:
    """Return the cleaned writing of labelled scans, with their labels, by their digests."""
    found = {}
    for sample in read_samples(data, "train", faults, content):
        try:
            if (ink := ink_of(page := sample.load(), content)) is not None:
                found[scan_key(page)] = ink, sample.label
        except ImageError as error:
            faults.add(error)
    return found


def synthetic_inks(content: Content, count: int) -> list[tuple[Ink, str]]:
    """Draw up to `count` images that no run trains on, to show what a network has forgotten."""
    rng, found = seeded("self-training check"), []
    for _ in range(min(count, _SYNTHETIC)):
        if content == "word":
            example = WordDrawer(plan.Mix(1, illegible=0), 0).example(rng)
            found += [(example.image.astype("f4") / 255, example.text)] if example else []
        else:
            page, text = LineDrawer(Mix(figures=content == "number", illegible=0), 0).page(rng)
            found += [(ink, text)] if (ink := ink_of(page, content)) is not None else []
    return found


def _pages_in(folder: Path, content: Content, faults: Faults) -> Iterator[Grey]:
    if is_queue(folder):
        for item in (queue := Queue(folder)).items():
            if CONTENTS.get(item.subject.kind) == content and not item.decision:
                yield from map(load_image, filter(None, [queue.image(item.id)]))
        return
    files = [*find_images(folder)] if folder.is_dir() else [folder]
    if not files:
        faults.add(f"{folder}: folder has no images")
    for file in files:
        try:
            yield from (page().grey for page in scans_of(file))
        except ImageError as error:
            faults.add(error)
