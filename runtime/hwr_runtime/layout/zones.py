"""Takes a field's writing from its zone, with strokes that run out and none that run in."""

from collections.abc import Sequence

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.cleaning.ink import mask_pen_width
from hwr_runtime.layout.pieces import Box, Patch, Pieces
from hwr_runtime.layout.sheet import Sheet

_OVERRUN = 0.07  # of the page's longer side: how far beyond its zone a field is followed
# A piece with this share inside is the field's own. With the second, an own stroke may have met a
# stranger, and what is inside is kept.
_OWN, _MET = 0.5, 0.33
# In letter heights, across and down: the reach of writing that goes on, and that of a dot.
_NEXT_LETTER, _ITS_DOT = np.array([0.9, 0.05]), np.array([0.3, 0.45])
_MARK = 0.6  # letter heights; a smaller piece may be a dot or a vowel mark
_DUST = 0.2  # of the squared pen width
_SLIVER = 0.7  # of the pen width
_MOST_PIECES = 1000  # any more are dirt
_SMALLEST = 0.006  # of the page's longer side; a zone with no longer mark is blank


def writing_in(sheet: Sheet, zone: Box, others: Sequence[Box] = ()) -> Patch | None:
    """Return a zone's writing, or None if it is blank. `others` are the other fields' zones."""
    reach = round(_OVERRUN * max(sheet.mask.shape))
    left, top = max(zone[0] - reach, 0), max(zone[1] - reach, 0)
    window = np.s_[top : zone[3] + reach, left : zone[2] + reach]
    pieces = Pieces.of(mask := sheet.mask[window].copy(), _MOST_PIECES)
    x0, y0, x1, y1 = within = _moved(zone, left, top)
    share, inside = pieces.shares_in(within), np.s_[y0:y1, x0:x1]
    own, met = share >= _OWN, (share >= _MET) & (share < _OWN)
    if pieces.sizes[own | met].max(initial=0) < _SMALLEST * max(sheet.mask.shape):
        return None
    pen = mask_pen_width(mask[inside])
    is_mark = pieces.areas >= _DUST * pen**2
    if sheet.blank:
        is_mark &= ~_are_slivers(pieces, sheet.blank.beside_print[window], pen)
    own, met = own & is_mark, met & is_mark
    is_free = is_mark & ~met
    for other in others:
        is_free &= pieces.shares_in(_moved(other, left, top)) < _OWN
    is_letter, height = pieces.are_letters(pen), pieces.letter_height(pen, own | met)
    middles = (pieces.starts + pieces.ends)[:, 1] / 2
    # Writing may go on beside the zone. So may print, unless the blank has taken it away.
    may_follow = is_free & is_letter & (middles > y0) & (middles < y1) & bool(sheet.blank)
    while (more := may_follow & ~own & (_gaps(pieces, own, height * _NEXT_LETTER) <= 1)).any():
        own |= more
    # Dots and vowel marks go with their letters, on whichever side of the zone's edge they are.
    is_small = pieces.sizes.max(axis=1) < _MARK * height
    ours, theirs = (_gaps(pieces, x & ~is_small, height * _ITS_DOT) for x in (own, ~own & ~met))
    own |= is_free & is_small & (ours <= 1) & (ours < theirs)
    own &= ~(is_small & (theirs <= 2) & (ours > 2 * theirs) & (ours > 1))
    strokes = pieces.mask(own & is_mark)
    strokes[inside] |= pieces.mask(met)[inside]
    return Patch.masked(sheet.darkness[window], strokes, left, top) if strokes.any() else None


def _are_slivers(pieces: Pieces, beside_print: Array, pen: float) -> Array:
    """Return which pieces are the edges of printed lines that the blank did not quite cover."""
    is_thin = pieces.areas < _SLIVER * pen * pieces.sizes.sum(axis=1)
    return is_thin & pieces.are_letters(pen) & (pieces.shares_on(beside_print) > 0.95)


def _moved(box: Box, left: int, top: int) -> Box:
    """Return a box within an image that starts at `left` and `top`."""
    return box[0] - left, box[1] - top, box[2] - left, box[3] - top


def _gaps(pieces: Pieces, chosen: Array, unit: Array) -> Array:
    """Return each piece's gap to the nearest chosen one, in `unit`s across or down."""
    chosen = chosen & (pieces.areas > 0)
    starts, ends = pieces.starts[:, None], pieces.ends[:, None]
    gaps = np.maximum(pieces.starts[chosen] - ends, starts - pieces.ends[chosen]) / unit
    return gaps.max(axis=2).clip(0).min(axis=1, initial=np.inf)
