"""Numbers and lines for tests of fields. The digits are OpenCV's, which no network has seen."""

import csv

import cv2
import numpy as np
from PIL import Image

from hwr_trainer.parallel.workers import seeded
from hwr_trainer.synthesis.lines import LineWriter
from hwr_trainer.synthesis.pen import inked


def figures(text):
    page = np.full((70, 30 * len(text) + 40), 255, np.uint8)
    return cv2.putText(page, text, (20, 48), cv2.FONT_HERSHEY_SIMPLEX, 1.2, 0, 2, cv2.LINE_AA)


def line(text, hand=0):
    """A synthetic line on clean paper, traced from a font."""
    drawing = LineWriter(scribe_share=0).draw(text, seeded(hand, "test"))
    return np.pad(255 - inked(drawing, 4, 3), 12, constant_values=255)


def numbers(count, seed=0):
    return [f"{n:05}" for n in np.random.default_rng(seed).choice(100_000, count, replace=False)]


def write_scans(folder, pages, labels):
    """Save the pages, and return their manifest."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "data.csv").open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["image", "label"])
        for number, (page, label) in enumerate(zip(pages, labels, strict=True)):
            Image.fromarray(page).save(folder / f"{number}.png")
            rows.writerow([f"{number}.png", label])
    return folder / "data.csv"
