"""Steps a beam of hypotheses through a trellis, in compiled code if that was built, or in numpy.

Both give the same answers. Setting HWR_PURE=1 keeps to numpy.
"""

import ctypes
import math
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime.ctc.grammars.automaton import START, Trellis, spread

_BEAM = 120  # tuned on the training lines, and on pages composed from the training splits
_VERSION = 1  # of beam.c, so that a library that an older checkout built is not used
_COUNTS = ("size", "resting", "beam", "steps", "labels", "room")
_ARRAYS = (
    "first",
    "degree",
    "edge_steps",
    "edge_labels",
    "edge_arcs",
    "is_final",
    "gains",
    "table",
    "spots",
)


class Ends(NamedTuple):
    """The hypotheses that a search has ended with."""

    keys: Array
    table: Array
    """(hypotheses, 3) each one's weight, and when spotting its first and its last column."""
    scale: float
    """The logarithm of the factor that all the weights lack."""


class _Search(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _COUNTS),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
        ("least", ctypes.c_double),
        ("found_keys", ctypes.c_void_p),
        ("found", ctypes.c_void_p),
        ("scale", ctypes.c_double),
    )


@cache
def compiled() -> ctypes.CDLL | None:
    """Return the compiled search, if there is one that this machine can load."""
    if os.environ.get("HWR_PURE"):
        return None
    try:
        library = ctypes.CDLL(
            str(Path(__file__).with_name("beam.dll" if os.name == "nt" else "libbeam.so"))
        )
    except OSError:
        return None
    library.hwr_search.restype = library.hwr_version.restype = ctypes.c_int64
    return library if library.hwr_version() == _VERSION else None


def searched(
    trellis: Trellis, table: Array, gains: Array | None, least: float, spots: Array | None = None
) -> Ends:
    """Search from the first column to the last, or with `spots` from any column to any other.

    table: (steps, labels) probabilities.
    gains: (arcs + 1,) a factor for beginning each arc, and then 1.
    least: the weight to keep when spotting, and otherwise its share of the strongest.
    spots: (steps, 3) each step's column, and the factors for starting and for ending there.
    """
    if library := compiled():
        return _in_c(library, trellis, table, gains, least, spots)
    if spots is not None:
        return _spotted(trellis, table, gains, least, spots)
    keys, weights, scale = np.array([START]), np.ones((1, 1)), 0.0
    for column in table:
        keys, weights = _advanced(trellis, keys, weights, column, gains, least, True)
        scale += math.log(top := weights.max())
        weights /= top
    return Ends(keys, np.pad(weights.T, ((0, 0), (0, 2))), scale)


def _in_c(
    library: ctypes.CDLL,
    trellis: Trellis,
    table: Array,
    gains: Array | None,
    least: float,
    spots: Array | None,
) -> Ends:
    room = _BEAM * (1 if spots is None else len(table))
    keys, found = np.empty(room, np.int64), np.empty((room, 3))
    own = [None if x is None else np.ascontiguousarray(x, float) for x in (gains, table, spots)]
    own[0] = None if own[0] is None else np.roll(own[0], 1)
    arrays = (
        trellis.first,
        trellis.degree,
        trellis.steps,
        trellis.labels,
        trellis.arcs,
        trellis.is_final,
    )
    places = [None if x is None else x.ctypes.data for x in (*arrays, *own)]
    counts = trellis.size, trellis.resting, _BEAM, *table.shape, room
    search = _Search(*counts, *places, least, keys.ctypes.data, found.ctypes.data, 0)
    if (count := library.hwr_search(ctypes.byref(search))) < 0:
        raise MemoryError
    return Ends(keys[:count], found[:count], search.scale)


def _spotted(
    trellis: Trellis, table: Array, gains: Array | None, least: float, spots: Array
) -> Ends:
    # The second row of the weights, over the first, is the column in which a hypothesis began.
    keys, weights = np.zeros(0, np.int64), np.zeros((2, 0))
    ends: list[tuple[int, tuple[float, float, float]]] = []
    for column, (place, start, end) in zip(table, spots.tolist(), strict=True):
        keys, weights = np.append(keys, START), np.column_stack([weights, (start, start * place)])
        keys, weights = _advanced(trellis, keys, weights, column, gains, least, False)
        nodes = keys % trellis.size
        is_final, is_on_a_letter = trellis.is_final[nodes], nodes >= trellis.resting
        for index in np.flatnonzero(is_final & is_on_a_letter).tolist():
            weight, moment = weights[:, index].tolist()
            ends.append((keys[index], (weight * end, moment / weight, place)))
        going_on = ~is_final & (nodes != START) | is_on_a_letter
        keys, weights = keys[going_on], weights[:, going_on]
    return Ends(
        np.array([x for x, _ in ends], np.int64), np.reshape([x for _, x in ends], (-1, 3)), 0.0
    )


def _advanced(
    trellis: Trellis,
    keys: Array,
    weights: Array,
    column: Array,
    gains: Array | None,
    least: float,
    is_relative: bool,
) -> tuple[Array, Array]:
    """Add a column to each hypothesis, merge those that meet, and keep the strongest.

    weights: (rows, hypotheses). The first row is the probability, and any other is carried along.
    """
    nodes = keys % trellis.size
    owners, edges = spread(trellis.first[nodes], trellis.degree[nodes])
    factors = column[trellis.labels[edges]]
    if gains is not None:
        factors *= gains[trellis.arcs[edges]]
    strengths = weights[0, owners] * factors
    kept = (strengths > least * (strengths.max() if is_relative else 1)).nonzero()[0]
    kept = kept[_strongest(strengths[kept], 3 * _BEAM)]
    keys = keys[owners[kept]] + trellis.steps[edges[kept]]
    order = keys.argsort(kind="stable")
    keys, kept, is_new = keys[order], kept[order], np.ones(len(kept), bool)
    np.not_equal(keys[1:], keys[:-1], out=is_new[1:])
    firsts = is_new.nonzero()[0]
    weights = np.add.reduceat(weights[:, owners[kept]] * factors[kept], firsts, axis=1)
    best = _strongest(weights[0], _BEAM)
    return keys[firsts[best]], weights[:, best]


def _strongest(weights: Array, most: int) -> Array | slice:
    """Choose so many of the strongest, and of equals the first."""
    if len(weights) <= most:
        return slice(None)
    limit = np.partition(weights, -most)[-most]
    is_kept = weights > limit
    is_kept[np.flatnonzero(weights == limit)[: most - np.count_nonzero(is_kept)]] = True
    return is_kept
