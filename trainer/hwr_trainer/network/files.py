"""Reads a network's ONNX file, or any other file that a recipe names."""

import os
from collections.abc import Sequence
from pathlib import Path

import onnx
from google.protobuf.message import DecodeError

from hwr_runtime.errors import reason
from hwr_trainer.datasets import PathLike
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import CREDITS, SHIPPED
from hwr_trainer.recipes import NAMED_NETWORKS

IR_VERSION, OPSET = 8, 18
"""Of every graph, since the newest onnx writes versions that older devices refuse."""
ONNX_VERSIONS = f'<ir_version: {IR_VERSION}, opset_import: ["" : {OPSET}], producer_name: "hwr">'

TEXT_ENCODER = "text_encoder"
"""The initializer of a word network that holds the bytes of its text encoder's own ONNX file."""
_NOT_FOR_DEVICES = ("attributes", TEXT_ENCODER)  # the prefixes of what recognition does not use


def read_network(name: str, shipped: Path = SHIPPED) -> onnx.ModelProto:
    """Load a network from an ONNX file, or by its name from beside the file `shipped`."""
    path = shipped.with_name(f"{name}.onnx") if is_named(name) else Path(name)
    return parsed_network(read_asset(path), str(path))


def is_named(name: object) -> bool:
    """Whether it names a network that comes with hwr, and not a file."""
    return name in NAMED_NETWORKS


def parsed_network(data: bytes, name: str) -> onnx.ModelProto:
    """Parse an ONNX file's contents. Raises RecipeError."""
    try:
        model = onnx.load_from_string(data)
    except DecodeError as error:
        raise RecipeError(f"{name}: not an ONNX file, or truncated") from error
    if not model.graph.node:
        raise RecipeError(f"{name}: not an ONNX file, or truncated")
    return model


def for_devices(model: onnx.ModelProto) -> bytes:
    """Serialise a word network without the weights that only the workstation uses."""
    kept = [each for each in model.graph.initializer if not each.name.startswith(_NOT_FOR_DEVICES)]
    slim = onnx.ModelProto()
    slim.CopyFrom(model)
    del slim.graph.initializer[:]
    slim.graph.initializer.extend(kept)
    return slim.SerializeToString()


def text_encoder_of(model: onnx.ModelProto) -> bytes | None:
    """Return a word network's text encoder as an ONNX file. Those of release 0.1.0 have none."""
    return next((x.raw_data for x in model.graph.initializer if x.name == TEXT_ENCODER), None)


def notes_of(model: onnx.ModelProto) -> dict[str, str]:
    """Return a network's metadata."""
    return {note.key: note.value for note in model.metadata_props}


def credited_like(model: onnx.ModelProto, start: onnx.ModelProto | None) -> onnx.ModelProto:
    """Give a network the credits of the one that it was trained from, and return it."""
    if start and (credits := notes_of(start).get(CREDITS)):
        onnx.helper.set_model_props(model, notes_of(model) | {CREDITS: credits})
    return model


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
