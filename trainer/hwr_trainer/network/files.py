"""Reads a network's ONNX file, or any other file that a recipe names."""

import os
from collections.abc import Sequence
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError

from hwr_runtime.errors import reason
from hwr_trainer.datasets import PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import SHIPPED

IR_VERSION, OPSET = 8, 18
"""Of every graph, since the newest onnx writes versions that older devices refuse."""
ONNX_VERSIONS = f'<ir_version: {IR_VERSION}, opset_import: ["" : {OPSET}], producer_name: "hwr">'

_TRAINING_ONLY = "attributes"  # the prefix of the weights that recognition does not use


def read_network(name: str, shipped: Path = SHIPPED) -> onnx.ModelProto:
    """Load a network from an ONNX file, or from `shipped` if `name` is "shipped"."""
    path = shipped if name == "shipped" else Path(name)
    try:
        model = onnx.load_from_string(read_asset(path))
    except DecodeError as error:
        raise RecipeError(f"{path}: not an ONNX file, or truncated") from error
    if not model.graph.node:
        raise RecipeError(f"{path}: not an ONNX file, or truncated")
    return model


def for_devices(model: onnx.ModelProto) -> bytes:
    """Serialise a word network without the weights that only training uses."""
    kept = [each for each in model.graph.initializer if not each.name.startswith(_TRAINING_ONLY)]
    slim = onnx.ModelProto()
    slim.CopyFrom(model)
    del slim.graph.initializer[:]
    slim.graph.initializer.extend(kept)
    return slim.SerializeToString()


def notes_of(model: onnx.ModelProto) -> dict[str, str]:
    """Return a network's metadata."""
    return {note.key: note.value for note in model.metadata_props}


def is_line_network(model: onnx.ModelProto) -> bool:
    """Whether it reads fields, and not words. Only a line network lists its symbols."""
    return "symbols" in notes_of(model)


def sorted_networks(names: PathLike | Sequence[PathLike] | None) -> tuple[str | None, str | None]:
    """Return the word network and the line network among some files, or None for each."""
    found: dict[bool, str] = {}
    for name in [names] if isinstance(names, str | os.PathLike) else names or []:
        if (reads_lines := is_line_network(read_network(os.fspath(name)))) in found:
            raise RecipeError(f"{name}: is of the same kind as {found[reads_lines]}; give only one")
        found[reads_lines] = os.fspath(name)
    return found.get(False), found.get(True)


def read_asset(path: Path) -> bytes:
    """Read a file that a recipe names, or raise RecipeError."""
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise RecipeError(f"{path}: {reason(error)}") from error
