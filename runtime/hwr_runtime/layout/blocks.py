"""Groups an envelope's writing into blocks, such as the sender's and the addressee's."""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.deadlines import check_time
from hwr_runtime.cleaning.ink import mask_pen_width, runs_of
from hwr_runtime.layout.lines import rows_of
from hwr_runtime.layout.pieces import Box, Patch, Pieces, around
from hwr_runtime.layout.sheet import Sheet
from hwr_runtime.layout.stamps import envelope_length

# Lengths are shares of the envelope's length. They were tuned on composed training envelopes.
_CELL = 0.005
_ACROSS, _DOWN = 0.05, 0.027  # from a large letter to the others of its block, at each side
_GUTTER = 0.02  # between two addresses that stand side by side
_LARGE = 0.016  # the height of such a letter; a smaller one reaches less far
_HEAD = 0.25  # of the height; what is left of a postmark above this must not reach the address
_LEAST_STROKES = 0.07  # of a block
_DOTS, _ONE_ROW, _WIDE_GAP = 0.5, 2.1, 2.5  # in letter heights
_ONE_LINE = 6  # letter heights: so low a page is a crop of one address
_ONE_WORD = 6  # of its heights
_MOST_PIECES, _MOST_BLOCKS = 3000, 12
_FEWEST_BARS = 20  # of a bar code


@dataclass(frozen=True, eq=False)
class Block:
    ink: Patch
    mask: Array
    """Of the same part of the page."""
    letter_height: float
    strokes: float
    """The length of all its strokes, in pixels."""
    is_framed: bool
    """Whether it is in a window or on a label."""

    @property
    def box(self) -> Box:
        return self.ink.box

    def rows(self) -> list[list[Patch]]:
        """Its lines, row by row. A bare strip across it parts two rows, however close they are."""
        rows = []
        for top, bottom in _bands(self.mask, self.letter_height):
            darkness, mask = self.ink.darkness[top:bottom], self.mask[top:bottom]
            if bottom - top > _ONE_ROW * self.letter_height:
                rows += rows_of(darkness, mask, self.ink.left, self.ink.top + top)
                continue
            row = Patch(darkness, self.ink.left, self.ink.top + top)
            gaps = (
                x
                for x in runs_of(mask.max(axis=0) == 0)
                if x[1] - x[0] > _WIDE_GAP * self.letter_height
            )
            edges = [0, *(row.left + (start + end) // 2 for start, end in gaps), row.box[2]]
            rows.append([*filter(None, map(row.between, edges, edges[1:]))][::-1])
        return rows


def blocks_on(sheet: Sheet, zone: Box) -> list[Block]:
    """Return the blocks that are mostly in a zone. Bar codes and stray marks are left out."""
    check_time()
    pieces, pen = Pieces.of(sheet.mask, _MOST_PIECES), mask_pen_width(sheet.mask)
    if not (is_letter := pieces.are_letters(pen)).any():
        return []
    length = envelope_length(pieces, pen)
    cell, middles = max(_CELL * length, 1), (pieces.starts + pieces.ends) / 2
    # What is in a window is one block, and nothing outside it belongs to that.
    frames = [x for x in sheet.frames if (x[3] - x[1]) * (x[2] - x[0]) < 0.6 * sheet.mask.size]
    frames = [x for x in frames if x[3] - x[1] > 2.5 * _DOWN * length]
    numbers = np.zeros(len(middles), int)
    for number, frame in enumerate(frames, 1):
        numbers[((middles > frame[:2]) & (middles < frame[2:])).all(axis=1)] = number
    cells = np.zeros((np.array(sheet.mask.shape) / cell + 1).astype(int), np.uint8)
    for index in np.flatnonzero(is_letter & (numbers == 0)):
        share = np.clip(pieces.sizes[index, 1] / (_LARGE * length), 0.4, (1, 1.3))
        share = share if middles[index, 1] > _HEAD * len(sheet.mask) else share.clip(0, 0.7)
        reach = share * length * np.array([_ACROSS, _DOWN])
        x0, y0 = ((pieces.starts[index] - reach) / cell).astype(int).clip(0)
        x1, y1 = ((pieces.ends[index] + reach) / cell).astype(int)
        cells[y0 : y1 + 1, x0 : x1 + 1] = 1
    if len(sheet.mask) < _ONE_LINE * pieces.letter_height(pen, is_letter):
        cells[:] = 1
    groups = cv2.connectedComponents(cells, connectivity=4)[1][
        tuple((middles / cell).astype(int).T[::-1])
    ]
    numbers = np.where(numbers > 0, numbers, (groups + len(frames)) * (groups > 0))
    inks = np.bincount(numbers, pieces.areas * is_letter)
    inside, blocks = pieces.shares_in(zone) * pieces.areas, []
    for number in (x for x in np.argsort(-inks)[:_MOST_BLOCKS] if x and inks[x]):
        own = (numbers == number) & (pieces.areas > 0)
        is_bar = (pieces.sizes[:, 1] > 3 * pieces.sizes[:, 0]) & (
            pieces.areas > 0.8 * pieces.sizes.prod(axis=1)
        )
        own &= ~is_bar if is_bar[own].sum() > _FEWEST_BARS else True
        if (own & is_letter).any() and inside[own].sum() > 0.5 * pieces.areas[own].sum():
            is_framed = number <= len(frames)
            parts = [own] if is_framed else _side_by_side(pieces, own, is_letter, length)
            blocks += [_block(sheet, pieces, each, is_framed) for each in parts]
    return [each for each in blocks if each.strokes > _LEAST_STROKES * length]


def _side_by_side(pieces: Pieces, own: Array, is_letter: Array, length: float) -> list[Array]:
    """Divide a block's pieces at a gutter that has several rows on each side."""
    is_inked, letters = np.zeros(pieces.shape[1], bool), own & is_letter
    for start, end in zip(pieces.starts[letters, 0], pieces.ends[letters, 0], strict=True):
        is_inked[start:end] = True
    middles = (pieces.starts[:, 1] + pieces.ends[:, 1]) / 2
    for (_, start), (end, _) in pairwise(runs_of(is_inked)):
        is_left = pieces.starts[:, 0] < (start + end) / 2
        sides = [middles[letters & x] for x in (is_left, ~is_left)]
        # Where the sides start level, it may be two spaces of one address that have lined up.
        is_level = abs(sides[0].min() - sides[1].min()) < _DOWN * length
        is_wide = end - start > _GUTTER * length * (2.5 if is_level else 1)
        if is_wide and all(np.ptp(x) > 2 * _DOWN * length for x in sides):
            return [own & is_left, own & ~is_left]
    return [own]


def _bands(mask: Array, letter_height: float) -> list[list[int]]:
    """Return the top and the bottom of each inked strip. One of dots goes with the nearer one."""
    inks = mask.sum(axis=1, dtype=int)
    is_inked = inks > 0
    # Capitals in print stand so close that only a comma or the least slope joins their rows.
    dense = [x for x in runs_of(inks > 0.1 * inks.max()) if x[1] - x[0] > 0.85 * letter_height]
    for (_, end), (start, _) in pairwise(dense):
        if start - end < 0.4 * letter_height:
            is_inked[end + inks[end:start].argmin()] = False
    bands = runs_of(is_inked)
    while len(bands) > 1:
        heights = [bottom - top for top, bottom in bands]
        if heights[index := int(np.argmin(heights))] > _DOTS * letter_height:
            break
        gaps = [np.inf, *(below[0] - above[1] for above, below in pairwise(bands)), np.inf]
        first = index - (gaps[index] < gaps[index + 1])
        bands[first : first + 2] = [[bands[first][0], bands[first + 1][1]]]
    # The marks over a large word are as high as small letters, but have little ink.
    for index in range(len(bands) - 1, 0, -1):
        (top, end), (start, bottom) = bands[index - 1 : index + 1]
        is_slight = inks[top:end].sum() < 0.3 * inks[start:bottom].sum()
        if is_slight and start - end < 0.25 * (end - top) < 0.2 * (bottom - start):
            bands[index - 1 : index + 1] = [[top, bottom]]
    return [[max(top - 1, 0), bottom + 1] for top, bottom in bands]


def _block(sheet: Sheet, pieces: Pieces, own: Array, is_framed: bool) -> Block:
    y, x = np.divmod(pieces.pixels[own[pieces.owners]], pieces.shape[1])
    left, top, right, bottom = (ink := Patch.at(sheet.darkness, x, y)).box
    mask = sheet.mask[top:bottom, left:right] * (ink.darkness > 0)
    pen = mask_pen_width(mask)
    return Block(ink, mask, pieces.letter_height(pen, own), len(x) / pen, is_framed)


def divided(rows: list[list[Patch]]) -> list[list[list[Patch]]]:
    """Divide a block's rows where another address begins: after a wide gap, to one side, or in
    another size. One row is divided off only at the top, where it may be a postmark's."""
    boxes = np.array([around([line.box for line in row]) for row in rows]).reshape(-1, 4)
    steps, heights = np.diff(boxes[:, 1::2].mean(axis=1)), boxes[:, 3] - boxes[:, 1]
    signs = np.zeros(len(rows))
    for place in range(1 if len(rows) > 3 else len(rows), len(rows) - 1):
        upper, lower = boxes[max(place - 3, 0) : place], boxes[place : place + 3]
        (left, right), (other_left, other_right) = (
            (x[:, 0].min(), x[:, 2].max()) for x in (upper, lower)
        )
        shared = (min(right, other_right) - max(left, other_left)) / min(
            right - left, other_right - other_left
        )
        sizes = np.log(np.median(heights[:place]) / np.median(heights[place:]))
        gap = steps[place - 1] / np.median(np.delete(steps, place - 1))
        is_long = place > 1 and len(rows) > 4
        if max(boxes[place:, 2] - boxes[place:, 0]) < _ONE_WORD * max(heights[place:]):
            continue  # a town and its postcode, a word to a row, are no address of their own
        signs[place] = max(gap / 1.7, is_long * (1.3 - shared), is_long * abs(sizes) / np.log(1.7))
    if signs.max(initial=0) < 1:
        return [rows] if rows else []
    return [*divided(rows[: signs.argmax()]), *divided(rows[signs.argmax() :])]
