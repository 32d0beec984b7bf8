"""Writes synthetic cheques to practise on: an inbox, and two labelled sets."""

import argparse
import csv
from pathlib import Path

import numpy as np
from PIL import Image

from hwr_trainer.synthesis.pages.layout import scanned
from hwr_trainer.synthesis.pages.specimens import specimen_cheque

SETS = {"inbox": 4, "known": 22, "held-out": 4}
AMOUNTS = [
    (350, "ثلاثمائة وخمسون دينار", "Trois cent cinquante dinars"),
    (1200, "ألف ومائتان دينار جزائري", "Mille deux cents dinars"),
    (6045, "ستة آلاف وخمسة وأربعون دينار", "Six mille quarante-cinq dinars"),
    (15000, "خمسة عشر ألف دينار", "Quinze mille dinars algériens"),
    (72500, "اثنان وسبعون ألف وخمسمائة دينار", "Soixante-douze mille cinq cents DA"),
]


def write_set(folder: Path, seeds: range) -> None:
    """The last cheque's figures are altered, so it has the label of what must be rejected."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "labels.csv").open("w", encoding="utf-8", newline="") as file:
        (rows := csv.writer(file)).writerow(["image", "label"])
        for seed in seeds:
            (amount, *words), is_altered = AMOUNTS[seed % len(AMOUNTS)], seed == seeds[-1]
            figures = f"{'9' * is_altered}{amount},00"
            page = specimen_cheque(figures, [words[seed % 2]], seed, is_typed=seed % 3 == 0)
            scan = scanned(page, np.random.default_rng(seed))
            Image.fromarray(scan).save(folder / f"{seed:02}.jpg")
            rows.writerow([f"{seed:02}.jpg", "-" if is_altered else amount])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder, first = parser.parse_args().folder, 1
    for name, count in SETS.items():
        write_set(folder / name, range(first, first := first + count))
        print(f"{folder / name}: {count} synthetic cheques")


if __name__ == "__main__":
    main()
