"""Draws a network's synthetic images once, on all cores, and keeps them on disk in shards."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

import hwr_trainer.synthesis
from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.files import write_atomically
from hwr_runtime._internal.schema import SchemaError
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.bundle.tensors import pack_tensors, unpack_tensors
from hwr_runtime.version import __version__
from hwr_trainer.network.materials import Materials
from hwr_trainer.parallel.workers import in_parallel, seeded

Mix = TypeVar("Mix")

_SHARD = 500  # images in a file


@dataclass(frozen=True)
class Example:
    """An image for a network to learn from, and what is written in it."""

    image: Array
    """uint8, where 255 is full ink."""
    text: str
    """Empty if the image is crossed out or noise. A line's runs as on the page, from the right."""
    is_complete: bool = True
    """False where `text` may leave out marks and spaces, as a number's label does."""


@dataclass(frozen=True)
class Drawer(ABC, Generic[Mix]):
    """Draws numbered shards of examples. Each depends on these fields and its number alone."""

    mix: Mix
    """Which images are drawn: a dataclass whose `images` is their number."""
    seed: int
    fonts: tuple[bytes, ...] = ()
    excluded: tuple[str, ...] = ()
    materials: Materials = Materials()  # noqa: RUF009

    @abstractmethod
    def example(self, rng: np.random.Generator) -> Example | None:
        """Draw one image and clean it as the runtime does. Returns None if nothing is left."""

    @property
    def count(self) -> int:
        return int(vars(self.mix)["images"])

    def shard(self, number: int) -> bytes:
        rng, examples = seeded(self.seed, "shard", number), list[Example]()
        while len(examples) < min(_SHARD, self.count):
            examples += filter(None, [self.example(rng)])
        return pack_tensors(
            {
                "pixels": np.concatenate([each.image.ravel() for each in examples]),
                "shapes": np.array([each.image.shape for each in examples], np.int32),
                "texts": np.frombuffer("\n".join(x.text for x in examples).encode(), np.uint8),
            }
        )

    def names(self) -> list[str]:
        """Name the shards' files by all that they depend on, so that runs can share a folder."""
        mix = vars(self.mix) | {"images": min(_SHARD, self.count)}
        fonts = [*map(digest, self.fonts)]
        key = (_synthesis_digest(), mix, self.seed, fonts, self.excluded, self.materials)
        stem = digest(repr(key).encode())[:12]
        return [f"{stem}-{number:05}.safetensors" for number in range(-(-self.count // _SHARD))]


def drawn_examples(drawer: Drawer, folder: Path, jobs: int) -> list[Example]:
    """Return the examples, drawing those shards that the folder lacks."""
    paths = [folder / name for name in drawer.names()]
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
        for name in drawer.names():
            (folder / name).unlink()
        folder.rmdir()


def _read_shard(path: Path) -> list[Example]:
    with suppress(OSError, SchemaError, KeyError, ValueError):  # it is drawn again
        return _examples_of(path.read_bytes())
    return []


def _examples_of(shard: bytes) -> list[Example]:
    tensors = unpack_tensors(shard)
    images = np.split(tensors["pixels"], tensors["shapes"].prod(axis=1).cumsum()[:-1])
    texts = tensors["texts"].tobytes().decode().split("\n")
    rows = zip(images, tensors["shapes"], texts, strict=True)
    return [Example(pixels.reshape(shape), text) for pixels, shape, text in rows]


@cache
def _synthesis_digest() -> str:
    """Change with the release and with any edit to the synthesis, which outdate the images."""
    folder = Path(hwr_trainer.synthesis.__file__).parent
    files = sorted([*folder.rglob("*.py"), *folder.glob("*.toml")])
    return digest(__version__.encode() + b"".join(path.read_bytes() for path in files))
