"""Reads the data sets that a recipe names, and makes the materials of synthetic images of them."""

import re
import tempfile
import zipfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.manifest import digest
from hwr_runtime.errors import reason
from hwr_trainer.datasets import Sample, read_samples
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.errors import DataError
from hwr_trainer.network.rebuilding.recipe import DataSet, Recipe
from hwr_trainer.store.scans import scan_key
from hwr_trainer.synthesis.real_digits import RealDigits


class Sources(ExitStack):
    """A recipe's data sets, each read once. Leaving it deletes what was unpacked."""

    def __init__(self, recipe: Recipe, folder: Path) -> None:
        super().__init__()
        self.sets, self.folder = recipe.data, folder
        self._samples: dict[str, list[Sample]] = {}

    def path(self, name: str) -> Path:
        if not (path := self.folder / self.sets[name].path).exists():
            raise DataError(f"{path}: no such file; the recipe names it as data.{name}")
        return path

    def read(self, names: Sequence[str], faults: Faults) -> None:
        """List the samples of some sets. A missing set is reported before any is read."""
        paths = {name: self.path(name) for name in names}
        for name, path in paths.items():
            if path.suffix == ".npz":
                self._samples[name] = []  # it serves as `digits` alone
                continue
            manifest = self._unpacked(path) / "train.csv" if path.suffix == ".zip" else path
            samples = read_samples(manifest, "train", faults, self.sets[name].holds)
            self._samples[name] = samples[: self.sets[name].first]

    def training(self, name: str) -> list[Sample]:
        return [x for x in self._samples[name] if not _is_held_out(x, self.sets[name])]

    def held_out(self, name: str) -> list[Sample]:
        return [x for x in self._samples[name] if _is_held_out(x, self.sets[name])]

    def key(self, names: Sequence[str]) -> str:
        """Return a digest that changes with the sets' tables and with the files that they name."""
        files = [x if x.is_file() else None for x in map(self.path, names)]
        parts = [
            (replace(self.sets[name], path="", credit=None), file and digest(file.read_bytes()))
            for name, file in zip(names, files, strict=True)
        ]
        return digest(repr(parts).encode())

    def uncredited_scans(self, names: Sequence[str]) -> set[str]:
        """Return the digests of the training scans of a user's own sets."""
        own = [x for x in names if not self.sets[x].credit and self.path(x).suffix != ".npz"]
        return {scan_key(sample.load()) for name in own for sample in self.training(name)}

    def digits(self, name: str) -> RealDigits:
        if (path := self.path(name)).suffix == ".npz":
            images, digits = (each[: self.sets[name].first] for each in _arrays(path))
            return RealDigits([*255 - images], digits.tolist(), [""] * len(digits))
        samples = self.training(name)
        if other := next((x for x in samples if not re.fullmatch("[0-9]", x.label)), None):
            raise DataError(f"{other.name}: the label {other.label!r} is not one Western digit")
        inks = [255 - sample.load() for sample in samples]
        return RealDigits(inks, [int(x.label) for x in samples], [x.writer for x in samples])

    def _unpacked(self, path: Path) -> Path:
        """Return the folder of a zip's train.csv."""
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="hwr-")))
        try:
            with zipfile.ZipFile(path) as archive:
                archive.extractall(folder)
        except (OSError, zipfile.BadZipFile) as error:
            raise DataError(f"{path}: {reason(error)}") from error
        if not (manifests := sorted(folder.rglob("train.csv"))):
            raise DataError(f"{path}: holds no train.csv")
        return manifests[0].parent


def _is_held_out(sample: Sample, data: DataSet) -> bool:
    return bool(data.held_out and re.search(data.held_out, Path(str(sample.image)).name))


def _arrays(path: Path) -> tuple[Array, Array]:
    """Return the images, which are dark on white, and the labels of an npz file."""
    try:
        with np.load(path) as file:
            return file["images"], file["labels"]
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise DataError(f"{path}: expected the arrays `images` and `labels`") from error
