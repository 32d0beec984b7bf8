"""Reads the assets that a recipe names: its networks, their text encoders, and its projections."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Tensors
from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.bundle.engine import GraphError
from hwr_runtime.bundle.manifest import digest
from hwr_trainer.classifiers import TextDirection
from hwr_trainer.classifiers.text import directions
from hwr_trainer.errors import RecipeError
from hwr_trainer.extraction import Extraction, cached_graph
from hwr_trainer.network.files import for_devices, read_asset, read_network, text_encoder_of
from hwr_trainer.recipes import SHIPPED_PROJECTION, Recipe


def resolve_assets(recipe: Recipe, name: str) -> Extraction:
    """Read a recipe's assets, and check that its members suit their features.

    The returned extraction's recipe names the files by digest. A model keeps its own copies, so its
    classes stay comparable whatever a later release ships. Raises RecipeError, with `name` as the
    file at fault.
    """
    sources, members, files, encoders = dict(recipe.sources), list(recipe.members), {}, {}

    def kept(data: bytes) -> str:
        files[key := digest(data)] = data
        return key

    for key, source in recipe.sources.items():
        if source.network:
            network = read_network(source.network)
            sources[key] = replace(source, network=kept(for_devices(network)))
            encoders[f"{key}.embedding"] = text_encoder_of(network)
        if file := source.projection:
            data = read_asset(SHIPPED_PROJECTION if file == "shipped" else Path(file))
            sources[key] = replace(source, projection=kept(data))
    for row, member in enumerate(members):
        if member.name in recipe.text_members:
            if not (encoder := encoders.get(member.source)):
                raise RecipeError(
                    f"{name}: member {member.name!r} needs the embedding of a network that has a "
                    "text encoder, and those of hwr 0.1.0 have none"
                )
            members[row] = replace(member, classifier=TextDirection(kept(encoder)))
    extraction = Extraction(replace(recipe, sources=sources, members=tuple(members)), files)
    try:
        extractor = extraction.extractor(sources)
        _check(extraction, *(extractor(np.eye(16, x, dtype=np.float32)) for x in (16, 64)))
    except (GraphError, SchemaError) as error:
        raise RecipeError(f"{name}: {error}") from error
    return extraction


def _check(extraction: Extraction, narrow: Tensors, wide: Tensors) -> None:
    """Raise SchemaError unless the members suit the features of a narrow and of a wide image."""
    extraction.recipe.require_features(narrow)
    for member in extraction.recipe.members:
        member.check_features(narrow[member.source].shape, shape := wide[member.source].shape)
        if isinstance(member.classifier, TextDirection):
            encoder = cached_graph(extraction.files[str(member.classifier.encoder)])
            size = directions(encoder, np.ones((1, 2), np.int64)).shape[1:]
            require(size == shape, "the shape of the text encoder's output", size, str(shape))
