"""Probes: synthetic images with their answers at export, for a device to check itself against.

They are scribbles, never scans, so that no customer's handwriting travels in a bundle.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Grey
from hwr_runtime._internal.schema import to_json
from hwr_runtime.bundle.manifest import PROBES
from hwr_runtime.images import encode_png
from hwr_runtime.pipeline.loading import LoadedModel
from hwr_runtime.recognizer import Recognizer

_COUNT = 3
_CANDIDATES = 3


def probe_parts(model: LoadedModel) -> dict[str, bytes]:
    """Return the probe images and the list of what they should give, by part name."""
    pages = {f"probes/{number}.png": _scribble(number) for number in range(_COUNT)}
    probes = [{"image": part} | _expected(model, page) for part, page in pages.items()]
    images = {part: encode_png(page) for part, page in pages.items()}
    return images | {PROBES: to_json({"probes": probes})}


def _expected(model: LoadedModel, page: Grey) -> dict[str, object]:
    expected: dict[str, object] = {}
    if model.scorer:
        # Asking for more than the shortlist holds would lengthen it, and might change the best.
        shortlist = model.scorer.spec.shortlist
        top = min(_CANDIDATES, shortlist.length(len(model.indices))) if shortlist else _CANDIDATES
        best = Recognizer(model.for_probes()).recognize(page, top).candidates
        expected["candidates"] = [{"label": x.label, "score": _rounded(x.score)} for x in best]
    if model.fields:
        fingerprints = {name: reader.fingerprint(page) for name, reader in model.fields.items()}
        expected["fields"] = {name: [*map(_rounded, own)] for name, own in fingerprints.items()}
    return expected


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _scribble(number: int) -> Grey:
    turn = np.linspace(0, 2 * np.pi * (2 + number), 200)
    x = 30 + 170 * turn / turn[-1] + 14 * np.cos(turn)
    y = 40 + np.sin(turn) * (14 + 8 * np.cos(turn / (1.5 + number)))
    page = np.full((80, 240), 255, np.uint8)
    cv2.polylines(page, [np.column_stack([x, y]).round().astype(np.int32)], False, (0,), 3)
    return page
