"""Reads a bundle's class files into one stack for each member, with little extra memory."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array, Tensors
from hwr_runtime._internal.limits import MAX_STACK_BYTES, MAX_VALUE
from hwr_runtime._internal.schema import require
from hwr_runtime.bundle.manifest import member_part
from hwr_runtime.bundle.reader import Bundle
from hwr_runtime.bundle.tensors import header_of, unpack_alike, unpack_tensors
from hwr_runtime.words.stack import Block, Stack

# class files with the same header are parsed together, about this much at once
_BLOCK_BYTES = 1 << 21


@dataclass(frozen=True)
class ClassTensors:
    """The contents of all the class files, arranged by member."""

    stacks: list[Stack]
    dm: Array
    """(members, classes) each class's mean distance to its own held-out samples."""
    gains: Array
    """(members, classes) the factor on each distance; see `allowance` in docs/recipes.md."""
    tolerances: Array
    """(classes,) how illegible an image of each class may look, as a logit."""

    @classmethod
    def of(cls, classes: Iterable[Tensors], members: Sequence[str]) -> "ClassTensors":
        """Arrange class files that are trusted, such as the trainer's own, with no size limit."""
        blocks = Block.each(classes)
        stacks = [Stack([block.of_member(name) for block in blocks], math.inf) for name in members]
        return _filled(dict(zip(members, stacks, strict=True)), blocks)


def read_class_files(bundle: Bundle, members: Sequence[str]) -> ClassTensors:
    """Read, check and arrange a bundle's class files. Raises BundleError."""
    blocks, stacks = _blocks(bundle, len(members)), dict[str, Stack]()
    for name in members:
        with bundle.error_context(member_part(name)):
            room = MAX_STACK_BYTES - sum(stack.size for stack in stacks.values())
            stacks[name] = Stack([block.of_member(name) for block in blocks], room)
    return _filled(stacks, blocks)


def _filled(stacks: dict[str, Stack], blocks: list[Block]) -> ClassTensors:
    """Move the blocks into the stacks. The list is emptied, so that each is freed on the way."""
    count = sum(len(block.classes) for block in blocks)
    dm, gains = np.empty((2, len(stacks), count), np.float32)
    tolerances = np.empty(count, np.float32)
    while blocks:
        block = blocks.pop()
        for name, stack in stacks.items():
            stack.fill(block.of_member(name))
        dm[:, block.classes] = block.tensors["dm"].T
        gains[:, block.classes] = block.tensors["gain"].T
        tolerances[block.classes] = block.tensors["tolerance"][:, 0]
    return ClassTensors(list(stacks.values()), dm, gains, tolerances)


def _blocks(bundle: Bundle, members: int) -> list[Block]:
    """Read and check the class files, in blocks of classes whose tensors have the same shapes.

    Most class files share their header, which is then parsed once for many. A pack is one block.
    """
    entries, blocks = bundle.manifest.classes, []
    waiting: dict[tuple[bytes, int], dict[int, bytes]] = defaultdict(dict)

    packs: dict[str, dict[int, int]] = defaultdict(dict)

    def add_block(files: dict[int, bytes]) -> None:
        with bundle.error_context(entries[min(files)].part):
            blocks.append(_checked(list(files), unpack_alike(list(files.values())), members))

    for index, entry in enumerate(entries):
        if entry.row is not None:
            packs[entry.part][entry.row] = index
            continue
        data = bundle.read(entry.part)
        files = waiting[key := (header_of(data), len(data))]
        files[index] = data
        if len(files) * len(data) > _BLOCK_BYTES:
            add_block(waiting.pop(key))
    while waiting:
        add_block(waiting.popitem()[1])
    for part, classes in packs.items():
        with bundle.error_context(part):
            rows = sorted(classes)
            require(rows[-1] == len(rows) - 1, "its classes' rows", rows, "0, 1, 2 and so on")
            tensors = unpack_tensors(bundle.read(part))
            blocks.append(_checked([classes[row] for row in rows], tensors, members))
    return blocks


def _checked(classes: list[int], tensors: Tensors, members: int) -> Block:
    """Return the classes' block. Raises SchemaError if a tensor's shape or values are unsound."""
    for name, size in (("dm", members), ("gain", members), ("tolerance", 1)):
        shape = np.shape(tensors.get(name, ()))[1:]
        require(shape == (size,), f"the shape of {name}", shape, f"({size},)")
    for name, array in tensors.items():
        count = array.shape[:1]
        require(count == (len(classes),), f"the classes of {name}", count, f"({len(classes)},)")
        # NaN is allowed in dm alone, where it means that the member abstains.
        values = array[array == array] if name == "dm" else array
        lowest = 0 if name == "gain" else -MAX_VALUE
        low, high = float(values.min(initial=0)), float(values.max(initial=0))
        expected = f"from {lowest:g} to {MAX_VALUE:g}"
        require(lowest <= low and high <= MAX_VALUE, name, (low, high), expected)
    return Block(np.array(classes), tensors)
