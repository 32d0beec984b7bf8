"""Draws the line network's synthetic images once, on all cores, and keeps them on disk."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Array, Grey
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.cleaning.fields import clean_field
from hwr_runtime.fields.normalising import normalised
from hwr_runtime.text.lines import reordered
from hwr_runtime.version import __version__
from hwr_trainer.network.lines.plan import Mix
from hwr_trainer.network.lines.texts import figures_text, line_text
from hwr_trainer.network.vocabulary import Vocabulary
from hwr_trainer.parallel.workers import in_parallel, seeded
from hwr_trainer.synthesis.figures import write_figures
from hwr_trainer.synthesis.fonts import Font
from hwr_trainer.synthesis.illegible import crossed_out, noise
from hwr_trainer.synthesis.lines import LineWriter, with_neighbours
from hwr_trainer.synthesis.paper import put_in_field

_SHARD = 500  # images in a file
_NEIGHBOURS = 0.15  # of the lines
_PATTERNED_FIGURES, _PATTERNED_LINES = 0.45, 0.1


@dataclass(frozen=True)
class Example:
    """An image as the network takes it, and what is written in it."""

    image: Array
    """uint8 (HEIGHT, width), where 255 is full ink."""
    text: str
    """From right to left, as on the page. It is empty if the image is crossed out or noise."""
    is_complete: bool = True
    """False where `text` may leave out marks and spaces, as a number's label does."""


def network_input(page: Grey) -> Array | None:
    """Clean and normalise a page as the runtime does, to 8 bits. Returns None for a blank."""
    writing = clean_field(page)
    return None if writing is None else np.rint(255 * normalised(writing.ink)).astype(np.uint8)


@dataclass(frozen=True)
class Drawer:
    """Draws numbered shards of examples. Each depends on these fields and its number alone."""

    mix: Mix
    seed: int
    fonts: tuple[bytes, ...] = ()
    excluded: tuple[str, ...] = ()

    def page(self, rng: np.random.Generator) -> tuple[Grey, str]:
        """Return a synthetic scan and its text in logical order, which is empty if illegible."""
        writer, vocabulary = _tools(self.fonts, self.mix.scribe, self.excluded)
        if is_figures := rng.random() < self.mix.figures:
            drawing = write_figures(text := figures_text(rng, self.mix.eastern), rng)
        else:
            drawing = writer.draw(text := line_text(vocabulary, rng), rng)
        if rng.random() < self.mix.illegible and len(text) > 2:
            drawing, text = crossed_out(drawing, rng) if rng.random() < 0.7 else noise(rng), ""
        elif not is_figures and rng.random() < _NEIGHBOURS:
            drawing = with_neighbours(drawing, rng)
        patterned = _PATTERNED_FIGURES if is_figures else _PATTERNED_LINES
        return put_in_field(drawing, rng, patterned), text

    def shard(self, number: int) -> bytes:
        rng, images, texts = seeded(self.seed, "lines", number), list[Array](), []
        while len(images) < min(_SHARD, self.mix.images):
            page, text = self.page(rng)
            if (image := network_input(page)) is not None:
                images.append(image)
                texts.append(reordered(text))
        return pack_tensors(
            {
                "pixels": np.hstack(images),
                "ends": np.cumsum([image.shape[1] for image in images], dtype=np.int32),
                "texts": np.frombuffer("\n".join(texts).encode(), np.uint8),
            }
        )

    def name(self, number: int) -> str:
        """Name a shard's file by all that it depends on, so that runs can share a folder."""
        mix = {**vars(self.mix), "images": min(_SHARD, self.mix.images)}
        key = repr((__version__, mix, self.seed, [*map(digest, self.fonts)], self.excluded))
        return f"{digest(key.encode())[:12]}-{number:05}.safetensors"


def drawn_examples(drawer: Drawer, folder: Path, jobs: int) -> list[Example]:
    """Return the examples, drawing those shards that the folder lacks."""
    paths = _shard_paths(drawer, folder)
    shards = [_read_shard(path) for path in paths]
    missing = [number for number, shard in enumerate(shards) if not shard]
    for data, number in zip(
        in_parallel(drawer.shard, missing, jobs, "Drawing"), missing, strict=True
    ):
        write_atomically(paths[number], data)
        shards[number] = _examples_of(data)
    return [example for shard in shards for example in shard]


def discard_examples(drawer: Drawer, folder: Path) -> None:
    """Delete the drawer's shards, and the folder too unless it holds anything else."""
    with suppress(OSError):
        for path in _shard_paths(drawer, folder):
            path.unlink()
        folder.rmdir()


def _shard_paths(drawer: Drawer, folder: Path) -> list[Path]:
    return [folder / drawer.name(number) for number in range(-(-drawer.mix.images // _SHARD))]


def _read_shard(path: Path) -> Sequence[Example]:
    with suppress(OSError, SchemaError, KeyError, ValueError):  # it is drawn again
        return _examples_of(path.read_bytes())
    return []


def _examples_of(shard: bytes) -> list[Example]:
    tensors = unpack_tensors(shard)
    images = np.hsplit(tensors["pixels"], tensors["ends"][:-1])
    texts = tensors["texts"].tobytes().decode().split("\n")
    return [Example(image, text) for image, text in zip(images, texts, strict=True)]


@lru_cache(maxsize=1)
def _tools(
    fonts: tuple[bytes, ...], scribe: float, excluded: tuple[str, ...]
) -> tuple[LineWriter, Vocabulary]:
    return LineWriter(list(map(Font, fonts)), scribe), Vocabulary(excluded)
