"""Imitates handwriting by tracing a font.

The text is rendered and thinned to a skeleton. Each connected component is then moved and scaled a
little at random, and the dots are redrawn as in handwriting.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from hwr_runtime._internal.arrays import Array
from hwr_runtime.text.script import TATWEEL, forms
from hwr_trainer.synthesis import marks
from hwr_trainer.synthesis.drawing import Drawing
from hwr_trainer.synthesis.fonts import ALEF_PIXELS, Font
from hwr_trainer.synthesis.skeleton import links, smoothed, thin

_UNIT = ALEF_PIXELS / 10  # pixels in one unit of a Drawing
_MAX_DOT = 3.6 * _UNIT  # no larger component counts as a dot
_ELONGATION = 0.1  # the chance that a join between letters is lengthened with tatweels


@dataclass(frozen=True)
class Tracer:
    """The `Hand` that writes by tracing one font."""

    font: Font

    def can_write(self, run: str) -> bool:
        return self.font.has(run)

    def write(self, run: str, rng: np.random.Generator) -> Drawing:
        drawing = self.traced(_elongated(run, rng) if self.font.has(TATWEEL) else run, rng)
        return _reproportioned(drawing, rng) if drawing.segments.any() else drawing

    def traced(self, run: str, rng: np.random.Generator, looseness: float = 1) -> Drawing:
        """Trace a run in the font's own proportions. `looseness` is how far its parts move."""
        image, baseline = self.font.set(run)
        count, pieces, stats, centres = cv2.connectedComponentsWithStats(image)
        _, _, width, height, area = stats.T
        longer, shorter = np.maximum(width, height), np.minimum(width, height)
        skeleton = thin(image)
        segments = links(skeleton)
        owners: Array = pieces[segments[:, 0, 1], segments[:, 0, 0]]
        length = np.bincount(owners, minlength=count)
        # A dot is round and solid. A hamza or a small ring is as small, but has a longer skeleton.
        dot = (longer <= _MAX_DOT) & (longer <= 1.5 * shorter) & (length <= 0.2 * area)
        dot = (dot | (length == 0)) & (np.arange(count) > 0)

        shift = rng.normal(0, 0.45 * _UNIT * looseness, (count, 1, 2))
        scale = rng.lognormal(0, 0.1, (count, 1, 1)) * rng.lognormal(0, 0.06, (count, 1, 2))
        about = centres[owners, None]
        moved = (smoothed(segments, skeleton) - about) * scale[owners] + about + shift[owners]
        drawings = [Drawing(moved[~dot[owners]] / _UNIT)]
        if strokes := _redrawn_dots(centres[dot] / _UNIT, longer[dot] / _UNIT, rng):
            drawings.append(Drawing.of(strokes))
        drawing = Drawing.together(drawings).moved(0, -baseline / _UNIT)
        return drawing if len(drawing.segments) else Drawing(np.zeros((1, 2, 2)))


def _reproportioned(drawing: Drawing, rng: np.random.Generator) -> Drawing:
    """Rescale ascenders and descenders at random. Handwriting's are often shorter than type's."""
    ascent, descent = rng.lognormal(-0.15, 0.3, 2)
    x, y = drawing.segments[..., 0], drawing.segments[..., 1]
    y = np.interp(y, [-104, -4, 0, 100], [-4 - 100 * ascent, -4, 0, 100 * descent])
    return Drawing(np.stack([x, y], axis=2))


def _elongated(run: str, rng: np.random.Generator) -> str:
    """Insert tatweels at random joins, but never inside a lam-alef."""
    text = ""
    for index, (char, form) in enumerate(zip(run, forms(run), strict=True)):
        ligature = char == "ل" and run[index + 1 : index + 2] in "اأإآ"
        stretched = form in ("initial", "medial") and not ligature and rng.random() < _ELONGATION
        text += char + TATWEEL * (int(rng.integers(1, 4)) if stretched else 0)
    return text


def _redrawn_dots(centres: Array, sizes: Array, rng: np.random.Generator) -> list[Array]:
    """Group a font's dots by proximity, and return handwritten strokes for each group."""
    if not len(centres):
        return []
    near = np.linalg.norm(centres[:, None] - centres, axis=2) < 1.55 * sizes.max()
    count, groups = connected_components(near) if near.sum() > len(near) else (len(near), None)
    joined, strokes = rng.random() < 0.55, []
    for group in range(count):
        members = centres[group : group + 1] if groups is None else centres[groups == group]
        for part in [members] if len(members) <= 3 else np.array_split(members, len(members)):
            place = part.mean(axis=0) + rng.normal(0, (0.6, 0.35))
            strokes += [place + 1.1 * stroke for stroke in marks.dots(len(part), joined, rng)]
    return strokes
