"""Divides writing into lines.

The ink is blurred far more along the page than down it. Each line is then a ridge, and each piece
of ink goes to the nearest ridge.
"""

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.ink import mask_pen_width
from hwr_runtime.layout.pieces import Patch, Pieces

# Lengths are in letter heights. They were tuned on pages composed from the training lines.
_ROWS, _COLUMNS = 6, 2  # of the blurred copy, for each letter height
_ALONG, _DOWN = 3.0, 0.4  # the blur
_APART = 1.0  # the least distance between two ridges
_FAINT = 0.2  # of the usual height of a ridge
_REACH = 1.5  # from a ridge to the furthest piece that belongs to it
_SHARED = 0.3  # a piece with this share nearer to each of two ridges is cut between them
_TALL = 1.7  # if it is this high
_LEAST_INK = 1.0  # the length of the strokes in a line
_FILLER = 3  # the least length of a stroke that fills a line
_MOST_LINES = 200


def lines_of(darkness: Array, mask: Array, left: int = 0, top: int = 0) -> list[Patch]:
    """Return the lines of `rows_of`, in the order of reading."""
    return [line for row in rows_of(darkness, mask, left, top) for line in row]


def rows_of(darkness: Array, mask: Array, left: int = 0, top: int = 0) -> list[list[Patch]]:
    """Return the lines in a 0/1 mask of ink, row by row. A wide gap divides a row into lines.

    `left` and `top` are where both images start on their page.
    """
    check_time()
    pen, pieces = mask_pen_width(mask), Pieces.of(mask)
    if not (is_letter := pieces.are_letters(pen)).any():
        return []
    height = pieces.letter_height(pen)
    (y, x), owners = np.divmod(pieces.pixels, mask.shape[1]), pieces.owners
    rows, columns = (y * (_ROWS / height)).astype(int), (x * (_COLUMNS / height)).astype(int)
    shape, counted = (rows.max() + 1, columns.max() + 1), is_letter[owners]
    cells = np.bincount(rows * shape[1] + columns, counted, shape[0] * shape[1]).reshape(shape)
    # A fine pen counts nearly as much as a broad one.
    nearest = _nearest_ridges(np.sqrt(cells, dtype=np.float32))[rows, columns]
    lines = by_piece(owners, nearest, pieces.sizes[:, 1] > _TALL * height)
    inks = np.bincount(lines)
    inks[0], found = 0, []
    for line in np.argsort(-inks)[: min(np.sum(inks > _LEAST_INK * height * pen), _MOST_LINES)]:
        own_y, own_x = y[lines == line], x[lines == line]
        found.append((own_y.mean(), Patch.at(darkness, own_x, own_y, left, top)))
    return _in_order(found, height)


def without_fillers(mask: Array) -> Array:
    """Return a 0/1 mask of ink without the long strokes that fill the rest of a line."""
    pieces = Pieces.of(mask)
    (width, height), letter = pieces.sizes.T, pieces.letter_height(mask_pen_width(mask))
    is_flat = (width > _FILLER * letter) & (height < 0.4 * letter + 0.04 * width)
    return pieces.mask(~pieces.are_strokes(is_flat))


def _nearest_ridges(cells: Array) -> Array:
    """Return the number of each cell's ridge, or 0 if none is near. `cells` counts the ink."""
    blurred = cv2.GaussianBlur(
        cells, (0, 0), _ALONG * _COLUMNS, None, _DOWN * _ROWS, cv2.BORDER_CONSTANT
    )
    highest = cv2.dilate(blurred, np.ones((2 * round(_APART * _ROWS) + 1, 1), np.uint8))
    usual = np.median(blurred[cells > 0])
    ridges = ((blurred >= highest) & (blurred > _FAINT * usual)).view(np.uint8)
    # A ridge that steps up or down by a little is still one line.
    numbers = cv2.connectedComponents(cv2.dilate(ridges, np.ones((_ROWS - 1, 1), np.uint8)))[1]
    distances, places = cv2.distanceTransformWithLabels(
        1 - ridges, cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    of_place = np.zeros(places.max() + 1, int)
    of_place[places[ridges > 0]] = numbers[ridges > 0]
    return of_place[places] * (distances <= _REACH * _ROWS)


def by_piece(owners: Array, nearest: Array, is_tall: Array, weights: Array | None = None) -> Array:
    """Give each pixel the line that most of its piece is nearest to, or in a tall piece that two
    lines share, the nearest itself. `is_tall` is (pieces,), and the other arrays are (pixels,)."""
    count = nearest.max() + 1
    votes = np.bincount(owners * count + nearest, weights)
    votes = votes[pairs := np.flatnonzero(votes)]
    (piece, line), order = np.divmod(pairs, count), votes.argsort(kind="stable")
    best = np.zeros(len(is_tall), int)
    best[piece[order]] = line[order]
    is_large = (votes > _SHARED * np.bincount(owners, weights)[piece]) & (line > 0)
    is_cut = is_tall & (np.bincount(piece, is_large, len(is_tall)) > 1)
    return np.where(is_cut[owners], nearest, best[owners])


def _in_order(lines: list[tuple[float, Patch]], height: float) -> list[list[Patch]]:
    """Sort lines, each with its mean row, from the top, and those side by side from the right."""
    rows: list[list[Patch]] = []
    last = -np.inf
    for middle, line in sorted(lines, key=lambda each: each[0]):
        if middle - last > _APART * height:
            rows.append([])
            last = middle
        rows[-1].append(line)
    return [sorted(row, key=lambda each: -each.box[2]) for row in rows]
