"""Finds the lines of a page with PP-OCR's detector, whatever their size and script.

The detector marks the core of each line on a small copy. The ink itself comes from the cleaned
page: each piece goes to the nearest core, and what is near to none makes lines of its own.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.bundle.engine import Graph, GraphError
from hwr_runtime.cleaning.ink import ink_level
from hwr_runtime.layout.lines import by_piece
from hwr_runtime.layout.pieces import Patch, Pieces

_AREA, _STRIDE = 512 * 224, 32  # pixels of the small copy; its sides are multiples of the second
_LONGEST = 1024
_CORE = 0.3  # the probability from which a pixel is in a core
_MOST_PIECES, _MOST_LINES = 3000, 80
# Lengths, as shares of the page's longer side. They were tuned on composed training cheques.
_REACH = 0.012  # from a core to the nearest pixel of a piece that is its own
_TALL = 0.05  # a higher piece may be cut between two cores
_MARK = 0.012  # a smaller piece is no writing by itself
_ALONG, _DOWN = 0.022, 0.004  # the gaps that pieces with no core are joined across


class Detector:
    """The graph, loaded and tried once. Raises GraphError."""

    def __init__(self, data: bytes) -> None:
        self._graph = Graph(data)
        self._probabilities(np.zeros((_STRIDE, _STRIDE), np.uint8))

    def lines(self, darkness: Array, mask: Array) -> list[Patch]:
        """Return the lines in a page's 0/1 mask of ink, the largest first."""
        pieces, longer = Pieces.of(mask, _MOST_PIECES), max(mask.shape)
        if not len(pieces.pixels):
            return []
        scale = min((_AREA / mask.size) ** 0.5, _LONGEST / longer)
        size = [_STRIDE * max(round(side * scale / _STRIDE), 1) for side in mask.shape[::-1]]
        small = cv2.resize(darkness, size, interpolation=cv2.INTER_AREA)
        small = cv2.convertScaleAbs(small, alpha=255 / max(ink_level(darkness), 1))
        cores = (self._probabilities(small) > _CORE).view(np.uint8)
        y, x = np.divmod(pieces.pixels, mask.shape[1])
        nearest, distances = _nearest_cores(
            cores, y * size[1] // len(mask), x * size[0] // mask.shape[1]
        )
        least = np.full(len(pieces.areas), np.inf)
        np.minimum.at(least, pieces.owners, distances)
        nearest *= (least <= _REACH * max(size))[pieces.owners]
        is_tall = pieces.sizes[:, 1] > _TALL * longer
        lines = by_piece(pieces.owners, nearest, is_tall, 1 / (1 + distances))
        lines = _with_the_rest(lines, pieces, x, y, longer)
        inks = np.bincount(lines)
        members = np.split(lines.argsort(kind="stable"), inks.cumsum()[:-1])
        inks[0] = 0
        kept = np.argsort(-inks, kind="stable")[: min(np.count_nonzero(inks), _MOST_LINES)]
        return [Patch.at(darkness, x[members[line]], y[members[line]]) for line in kept]

    def _probabilities(self, darkness: Array) -> Array:
        image = np.broadcast_to(1 - darkness * np.float32(2 / 255), (1, 3, *darkness.shape))
        found = self._graph(dict.fromkeys(self._graph.inputs, np.ascontiguousarray(image)))
        if np.shape(first := found[self._graph.outputs[0]]) != (1, 1, *darkness.shape):
            raise GraphError("a detector must give one probability for each pixel")
        return first[0, 0]


def _nearest_cores(cores: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Return the number of the core that is nearest to each of some pixels, and its distance."""
    if not cores.any():
        return np.zeros(len(rows), int), np.full(len(rows), 1e6)
    distances, numbers = cv2.distanceTransformWithLabels(1 - cores, cv2.DIST_L2, 3)
    return numbers[rows, columns].astype(int), distances[rows, columns].astype(float)


def _with_the_rest(lines: Array, pieces: Pieces, x: Array, y: Array, longer: int) -> Array:
    """Give a line to the pixels that have none: one that they carry on, or else a new one.

    Guard marks and Eastern zeros often lie beyond a core's end. Specks keep the number 0.
    """
    if not (is_free := lines == 0).any():
        return lines
    columns, rows = (x / (_ALONG * longer / 3)).astype(int), (y / (_DOWN * longer)).astype(int)
    cells = np.zeros((rows.max() + 1, columns.max() + 1), np.uint8)
    cells[rows[is_free], columns[is_free]] = 1
    count, numbers = cv2.connectedComponents(cv2.dilate(cells, np.ones((2, 3), np.uint8)))
    reached = cv2.dilate(numbers.astype(np.float32), np.ones((1, 5), np.uint8)).astype(int)
    groups, beside = numbers[rows, columns] * is_free, reached[rows, columns] * ~is_free
    lengths, heights = np.zeros((2, count))
    np.maximum.at(lengths, groups, pieces.sizes.max(axis=1)[pieces.owners])
    np.maximum.at(heights, groups, pieces.sizes[pieces.owners, 1])
    own = (lines.max() + np.arange(count)) * (lengths > _MARK * longer)
    carries_on = (beside > 0) & (heights[beside] < _TALL * longer)
    own[beside[carries_on]] = lines[carries_on]
    return np.where(is_free, own[groups], lines)
