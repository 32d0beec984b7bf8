"""A CSV manifest: `image,label[,writer][,code][,style]`, with paths relative to it."""

from pathlib import Path

from hwr_runtime.labels import normalise_label
from hwr_trainer.datasets.sample import Sample
from hwr_trainer.datasets.tables import read_table
from hwr_trainer.errors import DataError


def read_manifest(path: Path) -> list[Sample]:
    samples, faults = [], []
    for origin, row in read_table(path, required=("label", "image")):
        if not row["image"]:
            faults.append(f"{origin}: image is empty")
        elif not normalise_label(row["label"]):
            faults.append(f"{origin}: label is empty")
        else:
            image = path.parent / row["image"].replace("\\", "/")
            code, style = row.get("code") or None, row.get("style", "")
            writer = row.get("writer", "")
            samples.append(Sample(image, row["label"], writer, origin, code=code, style=style))
    if faults:
        raise DataError("\n".join(faults))
    return samples
