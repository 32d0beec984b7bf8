"""Reads a set of IFN/ENIT: images such as `tif/ae07_001.tif`, with ground truth in `tru/*.tru`."""

import re
from pathlib import Path

from hwr_runtime.images.folders import find_images
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.datasets.tables.text import detect_and_decode, read_bytes
from hwr_trainer.errors import DataError

_WRITER = 4  # this many characters at the start of a file's name identify the writer


def is_ifnenit(path: Path) -> bool:
    """Return whether the path is the folder of an IFN/ENIT set, or a folder of such sets."""
    return bool(_truth_files(path) or _sets_in(path))


def read_ifnenit(path: Path, faults: Faults) -> list[Sample]:
    """List one set's samples, with the town's name as the label and its postcode as the code."""
    if sets := _sets_in(path):
        names = " ".join(each.name for each in sets)
        raise DataError(
            f"{path}: holds sets of IFN/ENIT ({names}); give the folder of each set to use"
        )
    truths = _truth_files(path)
    images = {each.stem.lower(): each for each in find_images(_child(path, "tif"))}
    samples = []
    for name in sorted(truths.keys() | images.keys()):
        with faults.noted():
            if name not in truths:
                raise DataError(f"{images[name]}: has no truth file in {_child(path, 'tru')}")
            label, code = _read_truth(truths[name])
            # A missing image is reported, or skipped, like any other that cannot be read.
            image = images.get(name, path / "tif" / f"{truths[name].stem}.tif")
            samples.append(
                Sample(image, label, name[:_WRITER], origin=str(truths[name]), code=code)
            )
    return samples


def _read_truth(path: Path) -> tuple[str, str]:
    """Return the town name and the postcode that a ground-truth file gives."""
    # The published files are Windows-1256, but copies get converted. They mix Latin and Arabic
    # within words, which `decode` would mistake for a wrong code page.
    text, _ = detect_and_decode(read_bytes(path), path)
    line = re.search(r"(?<![^\r\n])LBL:([^\r\n]{0,2000})", text)
    fields = dict(re.findall(r"(\w+):([^;\r]*)", line[1] if line else ""))
    for key in ("ZIP", "AW1"):
        if not fields.get(key, "").strip():
            raise DataError(f"{path}: has no LBL line that gives {key}")
    return fields["AW1"].replace(".", " "), fields["ZIP"].strip()


def _truth_files(path: Path) -> dict[str, Path]:
    files = _child(path, "tru").glob("[!.]*.[tT][rR][uU]")
    return {each.stem.lower(): each for each in files}


def _sets_in(path: Path) -> list[Path]:
    return [each for each in sorted(path.glob("[sS][eE][tT]_*")) if _truth_files(each)]


def _child(path: Path, name: str) -> Path:
    """Return the subfolder `name`, or its upper-case form, which copies from a CD have."""
    return (
        path / name.upper()
        if not (path / name).exists() and (path / name.upper()).exists()
        else path / name
    )
