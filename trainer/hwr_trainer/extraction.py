"""A recipe's features for many images, and the networks that it needs for them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import onnx
from google.protobuf.message import DecodeError

from hwr_runtime.arrays import Array, Ink
from hwr_runtime.bundle import digest
from hwr_runtime.engine import Graph, GraphError
from hwr_runtime.errors import reason
from hwr_runtime.schema import SchemaError
from hwr_runtime.sources import Extractor, sources_for
from hwr_trainer.augmentation import distort
from hwr_trainer.errors import RecipeError
from hwr_trainer.model import ModelFolder
from hwr_trainer.network import SHIPPED
from hwr_trainer.network.graph import for_devices
from hwr_trainer.recipes import Recipe
from hwr_trainer.scans import scan_inks
from hwr_trainer.workers import in_parallel, seeded

Features: TypeAlias = dict[str, list[Array]]
"""By name, one array for each image."""

_CHUNK = 64  # images for one task


def extract(
    folder: ModelFolder, recipe: Recipe, inks: Iterable[Ink], names: Collection[str] | None = None
) -> Features:
    """The features of those `names`, or all that the recipe needs."""
    names = recipe.needed_features().values() if names is None else names
    networks = {name: _graph(folder, key) for name, key in recipe.networks().items()}
    each = list(map(Extractor(sources_for(recipe.sources, names), networks), inks))
    return {name: [one[name] for one in each] for name in names}


def extract_scans(
    folder: ModelFolder, recipe: Recipe, scans: Sequence[bytes], jobs: int
) -> Features:
    """scans: PNG files that have ink."""
    chunks = [scans[i : i + _CHUNK] for i in range(0, len(scans), _CHUNK)]
    parts = list(in_parallel(partial(_of_scans, folder, recipe), chunks, jobs, "Trying samples"))
    return {name: [value for part in parts for value in part[name]] for name in parts[0]}


def with_copies(inks: dict[str, Ink], copies: int, seed: int) -> tuple[list[Ink], Array]:
    """Each sample followed by its distorted copies, and the sample that each image comes from."""
    images = []
    for key, ink in inks.items():
        rng = seeded(seed, key)
        images += [ink, *(distort(ink, rng) for _ in range(copies))]
    return images, np.arange(len(inks)).repeat(copies + 1)


def read_network(name: str) -> onnx.ModelProto:
    """The shipped network, or a file."""
    path = SHIPPED if name == "shipped" else Path(name)
    try:
        model = onnx.load_from_string(path.read_bytes())
    except OSError as error:
        raise RecipeError(f"{path}: {reason(error)}") from error
    except DecodeError as error:
        raise RecipeError(f"{path}: not an ONNX file, or truncated") from error
    if not model.graph.node:
        raise RecipeError(f"{path}: not an ONNX file, or truncated")
    return model


def pin_networks(recipe: Recipe, name: str) -> tuple[Recipe, list[bytes]]:
    """Read and try a recipe's networks. Returns the recipe that names them by digest, and them.

    A model keeps its own copy, so its classes stay comparable whatever a later release ships.
    """
    files = {source: for_devices(read_network(key)) for source, key in recipe.networks().items()}
    try:
        extractor = Extractor(
            recipe.sources, {source: Graph(data) for source, data in files.items()}
        )
        narrow, wide = (extractor(np.eye(16, width, dtype=np.float32)) for width in (16, 64))
        recipe.require_features(narrow)
        for member in recipe.members:
            member.check_features(narrow[member.source].shape, wide[member.source].shape)
    except (GraphError, SchemaError) as error:
        raise RecipeError(f"{name}: {error}") from error
    pinned = {s: replace(recipe.sources[s], network=digest(data)) for s, data in files.items()}
    return replace(recipe, sources=recipe.sources | pinned), list(files.values())


def scans_seen(folder: ModelFolder, recipe: Recipe) -> set[str]:
    """The digests of the scans that the recipe's networks were adapted on."""
    graphs = (_graph(folder, key) for key in recipe.networks().values())
    return {key for graph in graphs for key in graph.notes.get("adapted_on", "").split()}


def _of_scans(folder: ModelFolder, recipe: Recipe, scans: Sequence[bytes]) -> Features:
    numbered = {f"{i:03}": png for i, png in enumerate(scans)}
    return extract(folder, recipe, scan_inks(numbered).values())


@lru_cache(maxsize=4)
def _graph(folder: ModelFolder, key: str) -> Graph:
    return Graph(folder.read(key))
