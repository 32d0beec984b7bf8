"""Lays a model's classes out as a bundle's parts, so that a small change makes a small update.

The classes are cut into runs at labels that their own hashes pick. Adding or removing a class then
moves no cut but the nearest, and the lexicon keeps its order.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime.bundle.listings import Listing
from hwr_runtime.bundle.manifest import ClassEntry, digest
from hwr_runtime.bundle.tensors import pack_tensors
from hwr_runtime.version import FIRST_RELEASE
from hwr_trainer.store.model import Model, ModelFolder, StoredClass

T = TypeVar("T")

_IN_THE_MANIFEST = 256  # the most classes that need no listings
_SHORTEST, _USUAL, _LONGEST = 16, 64, 128  # items in a run


@dataclass(frozen=True)
class Lexicon:
    """A model's classes, as a bundle holds them."""

    classes: Sequence[ClassEntry]
    parts: Mapping[str, bytes]
    """The class files, the packs and the listings, by name."""
    listings: tuple[str, ...] = ()
    """Those that the manifest names. If there are any, it lists no class itself."""

    @property
    def named_by_manifest(self) -> Sequence[str]:
        return self.listings or list(self.parts)


def class_part(label: str) -> str:
    """Name a class's file by its label, so that the name stays as other classes come and go."""
    return f"classes/{_id(label)}.safetensors"


def lexicon_of(folder: ModelFolder, model: Model) -> Lexicon:
    model = model if model.sorts_mail else model.without_regions()  # old devices would refuse them
    packed = folder.class_tensors(entry for entry in model.classes if entry.row is not None)
    parts, classes, lists = dict[str, bytes](), list[ClassEntry](), dict[str, bytes]()
    is_listed = len(model.classes) > _IN_THE_MANIFEST and model.min_runtime != FIRST_RELEASE
    for run in _runs(model.classes, lambda entry: entry.label):
        entries, own = _run_of_classes(folder, run, packed)
        classes += entries
        parts |= own
        if is_listed:
            pack = next((entry.part for entry in entries if entry.row is not None), None)
            listing = Listing(_digests(own), tuple(entries), pack=pack)
            lists[f"classes/list-{_id(run[0].label)}.json"] = listing.to_bytes()
    indexes = {
        f"classes/index-{_id(run[0])}.json": Listing(
            _digests({name: lists[name] for name in run}), listings=tuple(run)
        ).to_bytes()
        for run in _runs(list(lists), str)
    }
    return Lexicon(classes, parts | lists | indexes, tuple(indexes))


def _run_of_classes(
    folder: ModelFolder, run: Sequence[StoredClass], packed: Iterator[Tensors]
) -> tuple[list[ClassEntry], dict[str, bytes]]:
    """Return a run's entries and parts. `packed` yields the tensors of each class in a pack.

    There is a pack for each number of spellings, since its classes must have as many rows.
    """
    entries, parts, packs = [], {}, defaultdict[str, list[Tensors]](list)
    for stored in run:
        if stored.row is None:
            entries.append(stored.entry(class_part(stored.label)))
            parts[entries[-1].part] = folder.read(stored.tensors)
        else:
            tensors = next(packed)
            rows = next(len(array) for name, array in tensors.items() if "." in name)
            part = f"classes/pack-{_id(run[0].label)}-{rows}.safetensors"
            entries.append(stored.entry(part, len(packs[part])))
            packs[part].append(tensors)
    return entries, parts | {name: _pack(classes) for name, classes in packs.items()}


def _pack(classes: Sequence[Tensors]) -> bytes:
    """Stack the classes' tensors along a new first axis, padding the last with zeros."""
    pack = {}
    for name, first in classes[0].items():
        longest = max(each[name].shape[-1] for each in classes)
        pack[name] = np.zeros((len(classes), *first.shape[:-1], longest), first.dtype)
        for row, each in enumerate(classes):
            pack[name][row, ..., : each[name].shape[-1]] = each[name]
    return pack_tensors(pack)


def _runs(items: Sequence[T], name: Callable[[T], str]) -> Iterator[Sequence[T]]:
    start = 0
    for end, item in enumerate(items, 1):
        is_picked = int(_id(name(item)), 16) % (_USUAL - _SHORTEST) == 0
        if end == len(items) or end - start >= (_SHORTEST if is_picked else _LONGEST):
            yield items[start:end]
            start = end


def _id(name: str) -> str:
    return digest(name.encode())[:16]


def _digests(parts: Mapping[str, bytes]) -> dict[str, str]:
    return {name: digest(data) for name, data in parts.items()}
