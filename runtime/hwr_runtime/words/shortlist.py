"""Picks the few classes that are worth scoring, by the distance to their centres alone."""

from dataclasses import dataclass

import numpy as np

from hwr_runtime._internal.arrays import Array
from hwr_runtime._internal.releases import added_in
from hwr_runtime._internal.schema import SchemaError, require
from hwr_runtime.words.stack import Stack

_CENTRES = ("mean", "prototypes", "direction")
# Above this many rows, all are first compared along their main axes alone, and only the nearest
# share in full. On 551 training words among 100,000, that lost no right answer.
_SEARCHED_IN_FULL, _AXES, _REFINED = 4096, 32, 1024
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Shortlist:
    """A recipe's `[shortlist]` table: which member picks the classes, and how many it picks."""

    member: str
    size: int = 40
    share: float = 0.0
    """A share of the lexicon to add to `size`, since in a larger one more come near by chance."""
    also: str | None = added_in("0.2.0", None)
    """A second member with the same source. A class is as near as the nearer of the two says."""

    def __post_init__(self) -> None:
        require(self.size >= 2, "size", self.size, "at least 2")
        require(0 <= self.share <= 1, "share", self.share, "from 0 to 1")

    @property
    def members(self) -> list[str]:
        return [self.member, *filter(None, [self.also])]

    def length(self, classes: int) -> int:
        return self.size + int(self.share * classes)


class Centres:
    """One member's class means, prototypes or directions, arranged to be searched quickly."""

    def __init__(self, stack: Stack, gains: Array) -> None:
        name = next((name for name in _CENTRES if name in stack.tensors), "")
        if not name or stack.tensors[name].ndim != 2:
            raise SchemaError("a shortlist's member needs a mean or prototypes for every class")
        self._points = stack.tensors[name]
        self._owners = np.arange(len(gains)).repeat(stack.counts)
        self._rows_of = stack.rows_of
        self._gains = np.square(gains)[self._owners]
        self._most_rows = int(stack.counts.max())
        self._lengths = np.einsum(
            "ij,ij->i", self._points, self._points, dtype=np.float32, casting="unsafe"
        )
        self._units = np.ones_like(self._lengths)
        self._sketch: tuple[Array, Array] | None = None
        if name == "direction":  # each stands for a point of length 1
            self._units, self._lengths = 1 / np.sqrt(self._lengths.clip(1)), self._units
        if name == "direction" and len(self._points) > _SEARCHED_IN_FULL:
            self._sketch = self._sketched()
        else:
            self._points = self._points.astype(np.float32, copy=False)

    def near(self, vector: Array, count: int, among: Array | None = None) -> tuple[Array, Array]:
        """Return the classes of some rows, and their squared distances with the gains applied.

        The rows are those of the nearest `count` classes, and perhaps more. `among` narrows the
        search to some classes.
        """
        rows: Array | slice = slice(None) if among is None else self._rows_of(among)
        wanted = count * self._most_rows
        if self._sketch:
            rows = self._likeliest(vector, rows, max(_REFINED, 4 * wanted))
        products = (self._points[rows].astype(np.float32, copy=False) @ vector) * self._units[rows]
        distances = (self._lengths[rows] - 2 * products + vector @ vector) * self._gains[rows]
        best = nearest(distances, wanted)
        return self._owners[rows][best], distances[best]

    def _sketched(self) -> tuple[Array, Array]:
        """Return the main axes (axes, size), and every row's place along them (axes, rows)."""
        step = len(self._points) // _SEARCHED_IN_FULL
        sample = self._points[::step] * self._units[::step, None]
        axes = np.linalg.eigh(sample.T @ sample)[1].T[-_AXES:].astype(np.float32)
        chunks = np.array_split(self._points, -(-len(self._points) // _ROWS_AT_ONCE))
        return axes, np.hstack([axes @ each.T.astype(np.float32) for each in chunks]) * self._units

    def _likeliest(self, vector: Array, rows: Array | slice, count: int) -> Array:
        """Return about `count` of the rows: those that lie most in the vector's direction."""
        assert self._sketch
        axes, places = self._sketch
        products = (axes @ vector) @ places[:, rows]
        # Every few rows tell where to cut, which is far quicker than ranking them all.
        step = max(1, min(count // 64, len(products) // (4 * count)))
        cut = -np.inf
        if len(products) > count:
            cut = np.partition(products[::step], -(count // step))[-(count // step)]
        found = np.flatnonzero(~(products < cut))
        return found if isinstance(rows, slice) else rows[found]


def shortlisted(searches: list[Centres], vector: Array, count: int, among: Array | None) -> Array:
    """Return the `count` classes that are nearest in any search, as rising indices."""
    classes, distances = map(
        np.concatenate, zip(*(x.near(vector, count, among) for x in searches), strict=True)
    )
    ranked = dict.fromkeys(classes[distances.argsort(kind="stable")].tolist())
    return np.array(sorted(list(ranked)[:count]), int)


def nearest(distances: Array, count: int) -> Array:
    """Return the indices of the `count` smallest distances, in rising order of index."""
    if len(distances) <= count:
        return np.arange(len(distances))
    indices = distances.argpartition(count - 1)[:count]
    indices.sort()
    return indices
