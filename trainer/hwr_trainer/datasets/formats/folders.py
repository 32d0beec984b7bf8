"""Reads a folder that has one subfolder of images for each label."""

import logging
from pathlib import Path

from hwr_runtime.images.folders import find_images
from hwr_trainer.datasets.faults import Faults
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.errors import DataError


def read_folders(root: Path, faults: Faults) -> list[Sample]:
    """List the images below `root`, each labelled with the name of its top-level subfolder."""
    paths, samples = list(find_images(root)), []
    if all(root in (path, path.parent) for path in paths):
        raise DataError(f"{root}: has no subfolders of images; it needs one for each label")
    for path in paths:
        if path.parent == root:
            logging.getLogger("hwr").warning("%s: is in no label's subfolder; left out", path)
        else:
            with faults.noted():
                samples.append(Sample(path, path.relative_to(root).parts[0]))
    return samples
