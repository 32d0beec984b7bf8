"""Remembers which decisions a model has learnt, so that none is learnt twice.

A class that the operator has since removed therefore stays removed.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import SchemaError, parse_json, to_json
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.review.items import Item
from hwr_trainer.store.model import ModelFolder


@dataclass(frozen=True, kw_only=True)
class _Record:
    format: int = 1
    decisions: tuple[str, ...] = ()


def key_of(item: Item) -> str:
    """Return a digest that changes if the item's decision does."""
    return digest(item.id.encode() + to_json(item.decision))[:16]


def learnt_by(folder: ModelFolder) -> set[str]:
    """Return the keys. Without the record, a scan is still never stored twice."""
    with suppress(OSError, SchemaError):
        return set(parse_json(_Record, folder.learnt.read_bytes()).decisions)
    return set()


def remember(folder: ModelFolder, keys: Iterable[str]) -> None:
    record = _Record(decisions=tuple(sorted(learnt_by(folder).union(keys))))
    write_atomically(folder.learnt, to_json(record, compact=True))
