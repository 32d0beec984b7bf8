"""Reads the assets that a recipe names: its networks and projections."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.bundle.manifest import digest
from hwr_trainer.errors import RecipeError
from hwr_trainer.extraction import Extraction
from hwr_trainer.network.files import for_devices, read_asset, read_network
from hwr_trainer.recipes import SHIPPED_PROJECTION, Recipe


def resolve_assets(recipe: Recipe, name: str) -> Extraction:
    """Read a recipe's networks and projections, and check that its members suit their features.

    The returned extraction's recipe names the files by digest. A model keeps its own copies, so its
    classes stay comparable whatever a later release ships. Raises RecipeError, with `name` as the
    file at fault.
    """
    sources, files = dict(recipe.sources), {}
    for key, source in recipe.sources.items():
        if source.network:
            data = for_devices(read_network(source.network))
            sources[key], files[digest(data)] = replace(source, network=digest(data)), data
        if file := source.projection:
            data = read_asset(SHIPPED_PROJECTION if file == "shipped" else Path(file))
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
