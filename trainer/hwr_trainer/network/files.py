"""Reads a network's ONNX file, or any other file that a recipe names."""

from pathlib import Path

import onnx
from google.protobuf.message import DecodeError

from hwr_runtime.errors import reason
from hwr_trainer.errors import RecipeError
from hwr_trainer.network import SHIPPED


def read_network(name: str) -> onnx.ModelProto:
    """Load a network from an ONNX file, or the built-in one if `name` is "shipped"."""
    path = SHIPPED if name == "shipped" else Path(name)
    try:
        model = onnx.load_from_string(read_asset(path))
    except DecodeError as error:
        raise RecipeError(f"{path}: not an ONNX file, or truncated") from error
    if not model.graph.node:
        raise RecipeError(f"{path}: not an ONNX file, or truncated")
    return model


def read_asset(path: Path) -> bytes:
    """Read a file that a recipe names, or raise RecipeError."""
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise RecipeError(f"{path}: {reason(error)}") from error
