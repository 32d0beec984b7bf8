"""Damages a real image, so that the network must learn more than it needed to label it."""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_trainer.synthesis.augmentation import smooth_noise

# At a strength of 1; tuned on the training split of real cheque figures.
_TREMOR = 2.0  # pixels, at most
_GAPS, _STRAYS = 2.0, 1.0  # in each stretch of the image that is as wide as it is high
# Shares of the image's height.
_GAP_SIDES = (0.1, 0.3)
_STRAY_REACH = (0.15, 0.08)  # standard deviations, across and down

_INK = 0.3


def damaged(ink: Array, strength: float, rng: np.random.Generator) -> Array:
    """Return a copy of an image, from 0 to 1, with a tremor, gaps in its strokes and stray ones."""
    height, width = ink.shape
    y, x = np.indices(ink.shape, np.float32)
    tremor = smooth_noise(ink.shape, rng.uniform(6, 14), rng) * (strength * _TREMOR * rng.random())
    ink = cv2.remap(ink, x + tremor[..., 0], y + tremor[..., 1], cv2.INTER_LINEAR)
    ink[_gaps(ink, rng.poisson(strength * _GAPS * width / height), rng)] = 0
    for _ in range(rng.poisson(strength * _STRAYS * width / height)):
        start = rng.uniform(0, [width, height])
        end = start + rng.normal(0, _STRAY_REACH) * height
        cv2.line(ink, [*map(int, start)], [*map(int, end)], rng.uniform(0.5, 1))
    return ink


def _gaps(ink: Array, count: int, rng: np.random.Generator) -> Array:
    """Return a mask of random rectangles. It spares each piece of ink that it would mostly cover,
    since the label would be wrong without a letter's dot or an Eastern zero."""
    height, width = ink.shape
    covered = np.zeros(ink.shape, bool)
    for _ in range(count):
        tall, wide = rng.uniform(*_GAP_SIDES, 2) * height
        top, left = rng.uniform(0, [height - tall, max(width - wide, 1)])
        covered[int(top) : int(top + tall), int(left) : int(left + wide)] = True
    pieces = np.asarray(cv2.connectedComponents((ink > _INK).astype(np.uint8))[1], np.intp)
    lost, areas = np.bincount(pieces.ravel(), covered.ravel()), np.bincount(pieces.ravel())
    return covered & (lost <= areas / 2)[pieces]
