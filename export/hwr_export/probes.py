"""Probes: synthetic images with their answers at export, for a device to check itself against.

They are scribbles, never scans, so that no customer's handwriting travels in a bundle.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import PROBES
from hwr_runtime.images import encode_png
from hwr_runtime.recognizer import Recognizer

_COUNT = 3


def probe_parts(recognizer: Recognizer) -> dict[str, bytes]:
    """Return the probe images and the list of their expected candidates, by part name."""
    parts = {f"probes/{number}.png": encode_png(_scribble(number)) for number in range(_COUNT)}
    probes = [
        {
            "image": part,
            "candidates": [
                {"label": candidate.label, "score": float(f"{candidate.score:.5g}")}
                for candidate in recognizer.recognize(image, top=3).candidates
            ],
        }
        for part, image in parts.items()
    ]
    return parts | {PROBES: to_json({"probes": probes})}


def _scribble(number: int) -> Grey:
    turn = np.linspace(0, 2 * np.pi * (2 + number), 200)
    x = 30 + 170 * turn / turn[-1] + 14 * np.cos(turn)
    y = 40 + np.sin(turn) * (14 + 8 * np.cos(turn / (1.5 + number)))
    page = np.full((80, 240), 255, np.uint8)
    cv2.polylines(page, [np.column_stack([x, y]).round().astype(np.int32)], False, (0,), 3)
    return page
