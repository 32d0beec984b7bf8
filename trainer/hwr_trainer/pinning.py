"""Reads the frozen files that a recipe names: its networks and projections."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
from google.protobuf.message import DecodeError

from hwr_runtime.bundle import digest
from hwr_runtime.engine import GraphError
from hwr_runtime.errors import reason
from hwr_runtime.schema import SchemaError
from hwr_trainer.errors import RecipeError
from hwr_trainer.extraction import Extraction
from hwr_trainer.network import SHIPPED
from hwr_trainer.network.graph import for_devices
from hwr_trainer.recipes import SHIPPED_PROJECTION, Recipe


def read_network(name: str) -> onnx.ModelProto:
    """The shipped network, or a file."""
    path = SHIPPED if name == "shipped" else Path(name)
    try:
        model = onnx.load_from_string(_read(path))
    except DecodeError as error:
        raise RecipeError(f"{path}: not an ONNX file, or truncated") from error
    if not model.graph.node:
        raise RecipeError(f"{path}: not an ONNX file, or truncated")
    return model


def pinned(recipe: Recipe, name: str) -> Extraction:
    """Read and try a recipe's networks and projections. Its recipe then names them by digest.

    A model keeps its own copies, so its classes stay comparable whatever a later release ships.
    """
    sources, files = dict(recipe.sources), {}
    for key, source in recipe.sources.items():
        if source.network:
            data = for_devices(read_network(source.network))
            sources[key], files[digest(data)] = replace(source, network=digest(data)), data
        if file := source.projection:
            data = _read(SHIPPED_PROJECTION if file == "shipped" else Path(file))
            sources[key], files[digest(data)] = replace(source, projection=digest(data)), data
    extraction = Extraction(replace(recipe, sources=sources), files)
    try:
        extractor = extraction.extractor(sources)
        narrow, wide = (extractor(np.eye(16, width, dtype=np.float32)) for width in (16, 64))
        recipe.require_features(narrow)
        for member in recipe.members:
            member.check_features(narrow[member.source].shape, wide[member.source].shape)
    except (GraphError, SchemaError) as error:
        raise RecipeError(f"{name}: {error}") from error
    return extraction


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise RecipeError(f"{path}: {reason(error)}") from error
