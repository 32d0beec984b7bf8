"""A folder with one subfolder of images for each label."""

from pathlib import Path

from hwr_runtime.images import find_images
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.errors import DataError


def read_folders(root: Path) -> list[Sample]:
    paths = [path for path in find_images(root) if path.parent != root]
    if not paths:
        raise DataError(f"{root}: has no subfolders of images; it needs one for each label")
    return [Sample(path, path.relative_to(root).parts[0]) for path in paths]
