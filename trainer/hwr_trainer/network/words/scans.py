"""Turns real scans of words into items for the word network."""

from collections.abc import Mapping

from hwr_runtime.cleaning import NEWEST_CLEANING
from hwr_runtime.text.alphabet import encode
from hwr_runtime.text.script import is_arabic
from hwr_trainer.datasets import Data, read_samples
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.network.words.batches import Item
from hwr_trainer.store.scans import Scans, collect_scans, scan_inks


def real_items(scans: Mapping[str, Scans]) -> list[Item]:
    return [
        Item(ink, encode(label) if is_arabic(label) else None, category=category)
        for category, label in enumerate(sorted(scans))
        for ink in scan_inks(scans[label], NEWEST_CLEANING).values()
    ]


def watched_items(data: Data, name: str, jobs: int, faults: Faults) -> list[Item]:
    """Return those that have a spelling to be compared with."""
    scans = collect_scans(read_samples(data, "train", faults), NEWEST_CLEANING, jobs, faults)
    if not (spelt := [item for item in real_items(scans) if item.symbols]):
        faults.add(f"{name}: has no Arabic label, so its letter error cannot be watched")
    return spelt
