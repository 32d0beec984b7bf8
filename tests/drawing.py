"""Figures drawn as if by different hands, for tests that need no real handwriting."""

import cv2
import numpy as np
from PIL import Image

from hwr_trainer import Sample

_T = np.linspace(0, 1, 60)
FIGURES = {
    "ring": [np.column_stack([0.5 + 0.5 * np.cos(6.3 * _T), 0.5 + 0.5 * np.sin(6.3 * _T)])],
    "wave": [np.column_stack([_T, 0.5 + 0.5 * np.sin(14 * _T)])],
    "cross": [np.array([[0, 0], [1, 1]]), np.array([[0, 1], [1, 0]])],
    "comb": [np.array([[0, 1], [1, 1]]), *(np.array([[x, 0], [x, 1]]) for x in (0, 0.5, 1))],
    "zed": [np.array([[0, 0], [1, 0], [0, 1], [1, 1]])],
}


def draw(figure, hand=0):
    rng = np.random.default_rng(hand)
    shape = np.diag([110, 55]) + rng.normal(0, 5, (2, 2))
    page = np.full((110, 180), 255, np.uint8)
    strokes = [((stroke - 0.5) @ shape + (90, 55)).astype(np.int32) for stroke in FIGURES[figure]]
    return cv2.polylines(page, strokes, False, 0, int(rng.integers(2, 5)), cv2.LINE_AA)


def samples(figures, hands):
    return [Sample(draw(figure, hand), figure) for figure in figures for hand in hands]


def write_manifest(folder, figures, hands):
    rows = ["image,label"]
    for figure in figures:
        (folder / figure).mkdir(parents=True, exist_ok=True)
        for hand in hands:
            Image.fromarray(draw(figure, hand)).save(folder / figure / f"{hand}.png")
            rows.append(f"{figure}/{hand}.png,{figure}")
    (folder / "data.csv").write_text("\n".join(rows), encoding="utf-8")
    return folder / "data.csv"
