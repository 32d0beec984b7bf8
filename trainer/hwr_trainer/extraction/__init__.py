"""Computes a recipe's features for many images."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from typing import TypeAlias

import numpy as np

from hwr_runtime._internal.arrays import Array, Ink, Tensors
from hwr_runtime.bundle.engine import Graph
from hwr_runtime.features.sources import Extractor, read_projection, sources_for
from hwr_runtime.pipeline.pages import AT_ONCE
from hwr_trainer.network import adapted_on
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.recipes import Recipe
from hwr_trainer.store.model import ModelFolder
from hwr_trainer.store.scans import scan_inks
from hwr_trainer.synthesis.augmentation import distort

Features: TypeAlias = dict[str, list[Array]]
"""Maps a feature's name to its array for each image."""

_CHUNK = 64  # images for one task

cached_graph = lru_cache(maxsize=4)(Graph)
_projection = lru_cache(maxsize=8)(read_projection)


@dataclass(frozen=True)
class Extraction:
    """A recipe with its networks and projections. Call it to compute features.

    It holds the files' contents, so that a worker needs no access to the model's folder.
    """

    recipe: Recipe
    files: dict[str, bytes]
    """The contents of the networks and projections, by digest."""

    @classmethod
    def of(cls, folder: ModelFolder, recipe: Recipe) -> "Extraction":
        return cls(recipe, {key: folder.read(key) for key in recipe.files()})

    def __call__(self, inks: Iterable[Ink], names: Collection[str] | None = None) -> Features:
        """Return the named features of each image, or by default all that the recipe needs."""
        names = self.recipe.needed_features().values() if names is None else names
        extractor, inks, each = self.extractor(names), iter(inks), list[Tensors]()
        while some := list(islice(inks, AT_ONCE)):
            each += extractor.each(some)
        return {name: [one[name] for one in each] for name in names}

    def extractor(self, names: Collection[str]) -> Extractor:
        """Build the runtime's extractor for just the sources that the named features need."""
        sources = sources_for(self.recipe.sources, names)
        return Extractor(
            sources,
            {n: cached_graph(self.files[s.network]) for n, s in sources.items() if s.network},
            {n: _projection(self.files[s.projection]) for n, s in sources.items() if s.projection},
        )


def extract_scans(
    folder: ModelFolder, recipe: Recipe, scans: Sequence[bytes], jobs: int
) -> Features:
    """Clean the scans and compute their features, in parallel. Each is a PNG file that has ink."""
    chunks = [scans[i : i + _CHUNK] for i in range(0, len(scans), _CHUNK)]
    work = partial(_of_scans, Extraction.of(folder, recipe))
    parts = list(in_parallel(work, chunks, jobs, "Extracting features"))
    return {name: [value for part in parts for value in part[name]] for name in parts[0]}


def with_copies(inks: dict[str, Ink], copies: int, seed: int) -> tuple[list[Ink], Array]:
    """Augment the samples with distorted copies.

    Returns the images, with each sample followed by its copies, and the index (images,) of the
    sample that each comes from.
    """
    images = []
    for key, ink in inks.items():
        rng = seeded(seed, key)
        images += [ink, *(distort(ink, rng) for _ in range(copies))]
    return images, np.arange(len(inks)).repeat(copies + 1)


def scans_seen(folder: ModelFolder, recipe: Recipe) -> set[str]:
    """Return the digests of the scans that the recipe's networks were adapted on."""
    graphs = (cached_graph(folder.read(key)) for key in recipe.networks().values())
    return {key for graph in graphs for key in adapted_on(graph.notes)}


def _of_scans(extraction: Extraction, scans: Sequence[bytes]) -> Features:
    in_order = {f"{i:03}": png for i, png in enumerate(scans)}
    return extraction(scan_inks(in_order, extraction.recipe.cleaning).values())
